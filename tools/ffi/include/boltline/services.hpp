// Requests to a session that are not about orders.

#ifndef BOLTLINE_SERVICES_HPP
#define BOLTLINE_SERVICES_HPP

#include "builder.hpp"

namespace boltline {

// Each is answered by an event with its `id`.
class [[nodiscard]] Service : public detail::Builder<Service, BoltlineService> {
    using Raw = BoltlineService;

  public:
    static Service session_list(std::uint64_t id) noexcept { return {id, Cmd::SessionList}; }
    static Service debt_at_price(std::uint64_t id, InstrumentId bond, Qty qty, Price price) noexcept {
        return debt(id, bond, qty).with(&Raw::price, price.raw());
    }
    // The yield is in 10^-8 of one per cent.
    static Service debt_at_yield(std::uint64_t id, InstrumentId bond, Qty qty, std::int64_t yield) noexcept {
        return debt(id, bond, qty).with(&Raw::debt_yield, yield);
    }
    static Service subscribe(std::uint64_t id, Broadcast broadcast) noexcept {
        return Service(id, Cmd::Subscribe).with(&Raw::broadcast, broadcast);
    }
    static Service unsubscribe(std::uint64_t id, Broadcast broadcast) noexcept {
        return Service(id, Cmd::Unsubscribe).with(&Raw::broadcast, broadcast);
    }
    static Service listener_history(std::uint64_t id, std::uint32_t session_id, std::uint16_t partition) noexcept {
        return Service(id, Cmd::ListenerHistory).with(&Raw::session_id, session_id).with(&Raw::partition, partition);
    }
    static Service log_on_trader(std::uint64_t id, std::uint32_t trader_id) noexcept {
        return Service(id, Cmd::LogOnTrader).with(&Raw::trader_id, trader_id);
    }
    static Service log_out_trader(std::uint64_t id, std::uint32_t trader_id) noexcept {
        return Service(id, Cmd::LogOutTrader).with(&Raw::trader_id, trader_id);
    }

    // The session that is asked, if there is more than one.
    Service &session(Session it) noexcept { return with(&Raw::session, it); }

  private:
    Service(std::uint64_t id, Cmd cmd) noexcept {
        raw_.id = id;
        raw_.cmd = boltline::raw(cmd);
    }
    static Service debt(std::uint64_t id, InstrumentId bond, Qty qty) noexcept {
        Service inquiry(id, Cmd::DebtInquiry);
        inquiry.name(bond);
        return inquiry.with(&Raw::qty, qty.raw());
    }
};

} // namespace boltline

#endif
