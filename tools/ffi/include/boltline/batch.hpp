// One request of a batch.

#ifndef BOLTLINE_BATCH_HPP
#define BOLTLINE_BATCH_HPP

#include "cancels.hpp"
#include "orders.hpp"
#include "quotes.hpp"
#include "services.hpp"

namespace boltline {

// It points to what it is made of, which must last until the batch is sent.
// A temporary does, if it is written inside the call: `router.batch({Order::buy(...), Request::cancel(7)})`.
class [[nodiscard]] Request : public detail::Builder<Request, BoltlineRequest> {
  public:
    template <typename Self, typename Raw>
    // cppcheck-suppress noExplicitConstructor ; so that a batch is a list of requests as they are
    Request(const detail::Builder<Self, Raw> &it) noexcept {
        point_to(&it.raw());
    }
    static Request arm(const Order &order, const Trigger &trigger) noexcept {
        return Request(order).with(&BoltlineRequest::trigger, &trigger.raw());
    }
    static Request cancel(std::uint64_t id) noexcept { return Request().with(&BoltlineRequest::cancel, id); }

  private:
    Request() = default;
    void point_to(const BoltlineOrder *it) noexcept { raw_.place = it; }
    void point_to(const BoltlineReplace *it) noexcept { raw_.replace = it; }
    void point_to(const BoltlineSelection *it) noexcept { raw_.cancel_all = it; }
    void point_to(const BoltlineMultiLeg *it) noexcept { raw_.place_multi_leg = it; }
    void point_to(const BoltlineMassQuote *it) noexcept { raw_.quote = it; }
    void point_to(const BoltlineDeclaration *it) noexcept { raw_.declare = it; }
    void point_to(const BoltlineMassCancel *it) noexcept { raw_.mass_cancel = it; }
    void point_to(const BoltlineService *it) noexcept { raw_.request = it; }
};

} // namespace boltline

#endif
