// One request of a batch.

#ifndef BOLTLINE_BATCH_HPP
#define BOLTLINE_BATCH_HPP

#include <memory>
#include <variant>

#include "cancels.hpp"
#include "orders.hpp"
#include "quotes.hpp"
#include "services.hpp"

namespace boltline {

// It keeps a copy of what it is made of. Only a multi-leg order or a mass quote allocates.
class [[nodiscard]] Request {
  public:
    template <typename Self, typename Raw>
    // cppcheck-suppress noExplicitConstructor ; so that a batch is a list of requests as they are
    Request(const detail::Builder<Self, Raw> &it) noexcept : kept_(keep(static_cast<const Self &>(it))) {}
    static Request arm(const Order &order, const Trigger &trigger) noexcept { return Request(Armed{order, trigger}); }
    static Request cancel(std::uint64_t id) noexcept { return Request(Cancel{id}); }

  private:
    friend class Router;

    struct Armed {
        Order order;
        Trigger trigger;
    };
    struct Cancel {
        std::uint64_t id;
    };
    // A multi-leg order and a mass quote are too large for every request to have room for one.
    template <typename Large> using Shared = std::shared_ptr<const Large>;

    explicit Request(const Armed &it) noexcept : kept_(it) {}
    explicit Request(Cancel it) noexcept : kept_(it) {}

    template <typename Small> static Small keep(const Small &it) noexcept { return it; }
    static Shared<MultiLeg> keep(const MultiLeg &it) { return std::make_shared<const MultiLeg>(it); }
    static Shared<MassQuote> keep(const MassQuote &it) { return std::make_shared<const MassQuote>(it); }

    // The C struct, which points into the request.
    static BoltlineRequest view_of(const Request &request) {
        BoltlineRequest view = BOLTLINE_INIT(BoltlineRequest);
        std::visit([&](const auto &it) { point(view, it); }, request.kept_);
        return view;
    }
    static void point(BoltlineRequest &view, const Order &it) noexcept { view.place = &it.raw(); }
    static void point(BoltlineRequest &view, const Replace &it) noexcept { view.replace = &it.raw(); }
    static void point(BoltlineRequest &view, Cancel it) noexcept { view.cancel = it.id; }
    static void point(BoltlineRequest &view, const Selection &it) noexcept { view.cancel_all = &it.raw(); }
    static void point(BoltlineRequest &view, const Declaration &it) noexcept { view.declare = &it.raw(); }
    static void point(BoltlineRequest &view, const MassCancel &it) noexcept { view.mass_cancel = &it.raw(); }
    static void point(BoltlineRequest &view, const Service &it) noexcept { view.request = &it.raw(); }
    static void point(BoltlineRequest &view, const Armed &it) noexcept {
        view.place = &it.order.raw();
        view.trigger = &it.trigger.raw();
    }
    // One that has been moved from sets no field, which the library refuses.
    static void point(BoltlineRequest &view, const Shared<MultiLeg> &it) noexcept {
        view.place_multi_leg = it ? &it->raw() : nullptr;
    }
    static void point(BoltlineRequest &view, const Shared<MassQuote> &it) noexcept {
        view.quote = it ? &it->raw() : nullptr;
    }

    std::variant<Order, Replace, Cancel, Selection, Declaration, MassCancel, Service, Armed, Shared<MultiLeg>,
                 Shared<MassQuote>>
        kept_;
};

} // namespace boltline

#endif
