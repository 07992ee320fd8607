// A strategy's open orders and positions at one moment.

#ifndef BOLTLINE_STATUS_HPP
#define BOLTLINE_STATUS_HPP

#include <algorithm>
#include <string>
#include <vector>

#include "result.hpp"
#include "units.hpp"

namespace boltline {

// An order, a leg or a side of a quote that is open or unanswered. A market order has no price.
struct OpenOrder {
    std::uint64_t id;
    InstrumentId instrument;
    Side side;
    Qty qty, leaves;
    std::optional<Price> price;
    bool accepted, persistent, quote;
    std::string client;

    explicit OpenOrder(const BoltlineOpenOrder &it)
        : id(it.id), instrument(it.instrument, Segment{it.segment}), side(Side{it.side}), qty(it.qty),
          leaves(it.leaves), price(detail::price_if_any(it.price)), accepted(it.accepted), persistent(it.persistent),
          quote(it.quote), client(it.client) {}
};

// A position that is not flat. Long is positive.
struct Position {
    InstrumentId instrument;
    Qty qty;

    explicit Position(const BoltlinePosition &it) noexcept
        : instrument(it.instrument, Segment{it.segment}), qty(it.qty) {}
};

namespace detail {

// All the items of one of C's lists, which end with `BOLTLINE_RESULT_NONE`.
template <typename Item, typename Handle, typename Raw>
std::vector<Item> collect(BoltlineResult (*at)(Handle *, std::size_t, Raw *), std::remove_const_t<Handle> *handle) {
    std::vector<Item> items;
    for (Raw item = BOLTLINE_INIT(Raw); check(at(handle, items.size(), &item));) {
        items.emplace_back(item);
    }
    return items;
}

} // namespace detail

class Status : public detail::Owner<BoltlineStatus, boltline_status_free> {
  public:
    // The stricter of the firm's mode and this strategy's.
    Mode mode() const {
        BoltlineMode code = 0;
        detail::check(boltline_status_mode(raw(), &code));
        return Mode{code};
    }
    std::vector<OpenOrder> open_orders() const { return detail::collect<OpenOrder>(boltline_status_open_order, raw()); }
    std::vector<Position> strategy_positions() const {
        return detail::collect<Position>(boltline_status_strategy_position, raw());
    }
    std::vector<Position> firm_positions() const {
        return detail::collect<Position>(boltline_status_firm_position, raw());
    }
    Qty strategy_position(InstrumentId instrument) const {
        const std::vector<Position> all = strategy_positions();
        const auto is_it = [&](const Position &it) { return it.instrument.is(instrument); };
        const auto found = std::find_if(all.begin(), all.end(), is_it);
        return found == all.end() ? Qty() : found->qty;
    }

  private:
    friend class Router;
    explicit Status(BoltlineRouter *router) : Owner(boltline_status, router) {}
};

} // namespace boltline

#endif
