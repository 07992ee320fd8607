// Watching a book, and a strategy's copy of one.

#ifndef BOLTLINE_BOOKS_HPP
#define BOLTLINE_BOOKS_HPP

#include <array>
#include <cstddef>
#include <iterator>
#include <vector>

#include "builder.hpp"

namespace boltline {

// An instrument whose book the strategy wants to hear of. With no option, it is the best 5 levels.
class [[nodiscard]] Watch : public detail::Builder<Watch, BoltlineWatch> {
  public:
    explicit Watch(InstrumentId instrument) noexcept { name(instrument); }

    // Up to 20.
    Watch &depth(std::uint32_t levels) noexcept { return with(&BoltlineWatch::depth, levels); }
    // Also gives `MarketTrade` events.
    Watch &trades() noexcept { return with_flags(Flag::Trades); }
};

// All the orders at one price. `qty` includes `own_qty`.
struct Level {
    Price price;
    Qty qty, own_qty;
    std::uint32_t orders;

    explicit Level(const BoltlineLevel &it) noexcept
        : price(Price::from_raw(it.price)), qty(it.qty), own_qty(it.own_qty), orders(it.orders) {}
};

// One of the strategy's orders, or a side of its quote. A declared quote's `id` is 0.
struct OwnOrder {
    std::uint64_t id;
    Side side;
    Price price;
    Qty qty, qty_ahead;

    explicit OwnOrder(const BoltlineOwnOrder &it) noexcept
        : id(it.id), side(Side{it.side}), price(Price::from_raw(it.price)), qty(it.qty), qty_ahead(it.qty_ahead) {}
};

struct QtyAtPrice {
    Price price;
    Qty qty;
};

// A view of one of a book's lists. It lasts as long as the book.
template <typename Item, typename Raw> class List {
  public:
    struct Iterator {
        using iterator_category = std::input_iterator_tag;
        using value_type = Item;
        using difference_type = std::ptrdiff_t;
        using pointer = void;
        using reference = Item;

        const Raw *at;

        Item operator*() const noexcept { return Item(*at); }
        Iterator &operator++() noexcept { return ++at, *this; }
        Iterator operator++(int) noexcept { return {at++}; }
        bool operator==(Iterator other) const noexcept { return at == other.at; }
        bool operator!=(Iterator other) const noexcept { return at != other.at; }
    };

    List(const Raw *first, std::size_t count) noexcept : first_(first), count_(count) {}

    std::size_t size() const noexcept { return count_; }
    bool empty() const noexcept { return count_ == 0; }
    // `index` must be less than `size()`.
    Item operator[](std::size_t index) const noexcept { return Item(first_[index]); }
    Iterator begin() const noexcept { return {first_}; }
    Iterator end() const noexcept { return {first_ + count_}; }

  private:
    const Raw *first_;
    std::size_t count_;
};

namespace detail {

constexpr std::size_t most_own_orders(std::size_t depth) noexcept { return 8 + 2 * depth; }

// They are not cleared, since only what the library has written is ever read.
template <std::size_t Depth> struct FixedLists {
    std::array<BoltlineLevel, Depth> bids, offers;
    std::array<BoltlineOwnOrder, most_own_orders(Depth)> own_orders;
};

struct HeapLists {
    std::vector<BoltlineLevel> bids, offers;
    std::vector<BoltlineOwnOrder> own_orders;
};

} // namespace detail

// A copy of a book at the end of a matching event. It is the strategy's to keep, and never changes.
template <typename Lists> class BasicBook {
  public:
    InstrumentId instrument() const noexcept { return {raw_.instrument, Segment{raw_.segment}}; }
    // Whether it may be wrong: a message is missing, the feed is silent, or no snapshot has come yet.
    bool is_stale() const noexcept { return raw_.stale; }
    bool is_halted() const noexcept { return raw_.halted; }
    std::optional<Phase> phase() const noexcept {
        return raw_.phase == 0 ? std::nullopt : std::optional(Phase{raw_.phase});
    }

    // Best first. A view of a temporary book would dangle, so give the book a name first.
    List<Level, BoltlineLevel> bids() const & noexcept { return {lists_.bids.data(), raw_.bid_count}; }
    List<Level, BoltlineLevel> offers() const & noexcept { return {lists_.offers.data(), raw_.offer_count}; }
    List<OwnOrder, BoltlineOwnOrder> own_orders() const & noexcept {
        return {lists_.own_orders.data(), raw_.own_order_count};
    }
    void bids() const && = delete;
    void offers() const && = delete;
    void own_orders() const && = delete;

    std::optional<QtyAtPrice> best_without_own(Side side) const noexcept {
        return side == Side::Buy ? terms(raw_.bid_without_own, raw_.bid_qty_without_own)
                                 : terms(raw_.offer_without_own, raw_.offer_qty_without_own);
    }
    std::optional<QtyAtPrice> last() const noexcept { return terms(raw_.last_price, raw_.last_qty); }
    std::optional<QtyAtPrice> auction() const noexcept { return terms(raw_.auction_price, raw_.auction_qty); }
    std::optional<Band> band() const noexcept { return detail::band_if_any(raw_.band_low, raw_.band_high); }
    std::optional<Band> protection_range() const noexcept {
        return detail::band_if_any(raw_.protection_low, raw_.protection_high);
    }
    std::optional<Price> close() const noexcept { return detail::price_if_any(raw_.close); }
    std::optional<Price> previous_close() const noexcept { return detail::price_if_any(raw_.previous_close); }
    std::optional<Price> stated_best(Side side) const noexcept {
        return detail::price_if_any(side == Side::Buy ? raw_.stated_bid : raw_.stated_offer);
    }
    std::uint64_t exchange_time_ns() const noexcept { return raw_.exchange_time_ns; }
    const BoltlineBook &raw() const noexcept { return raw_; }

  private:
    friend class Router;

    // The library writes the rest of `raw_`.
    // cppcheck-suppress uninitMemberVarPrivate
    BasicBook() noexcept { raw_.size = sizeof raw_; }

    BoltlineBookRoom room() noexcept {
        return {sizeof(BoltlineBookRoom), {}, lists_.bids.data(), lists_.offers.data(), lists_.bids.size(),
                lists_.own_orders.data(), lists_.own_orders.size()};
    }

    static std::optional<QtyAtPrice> terms(std::int64_t price, std::int64_t qty) noexcept {
        return price == BOLTLINE_NO_PRICE ? std::nullopt : std::optional(QtyAtPrice{Price::from_raw(price), Qty(qty)});
    }

    BoltlineBook raw_;
    Lists lists_;
};

// What `Router::book` gives. It has its levels inside, so it needs no allocation.
template <std::size_t Depth = 5> using Book = BasicBook<detail::FixedLists<Depth>>;
// What `Router::fetch_book` gives.
using DeepBook = BasicBook<detail::HeapLists>;

} // namespace boltline

#endif
