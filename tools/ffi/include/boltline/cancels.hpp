// Cancelling many orders. Options can be chained.

#ifndef BOLTLINE_CANCELS_HPP
#define BOLTLINE_CANCELS_HPP

#include "builder.hpp"

namespace boltline {

// All of the strategy's own orders and quotes. Each option narrows them down.
class [[nodiscard]] Selection : public detail::Builder<Selection, BoltlineSelection> {
    using Raw = BoltlineSelection;

  public:
    Selection &instrument(InstrumentId it) noexcept {
        return with(&Raw::instrument, it.number).with(&Raw::segment, it.segment);
    }
    Selection &product(std::int32_t it) noexcept { return with(&Raw::product, it); }
    Selection &trader_id(std::uint32_t it) noexcept { return with(&Raw::trader_id, it); }
    Selection &session(Session it) noexcept { return with(&Raw::session, it); }
    Selection &orders_only() noexcept { return with_flags(Flag::OrdersOnly); }
    Selection &quotes_only() noexcept { return with_flags(Flag::QuotesOnly); }
};

// The exchange's own mass cancellation. It can reach the firm's other sessions.
class [[nodiscard]] MassCancel : public detail::Builder<MassCancel, BoltlineMassCancel> {
    using Raw = BoltlineMassCancel;

  public:
    static MassCancel instrument(std::uint64_t id, InstrumentId it) noexcept { return {id, it, 0}; }
    static MassCancel orders(std::uint64_t id, std::int32_t product) noexcept { return {id, 0, product}; }
    static MassCancel quotes(std::uint64_t id, std::int32_t product) noexcept {
        return orders(id, product).with_flags(Flag::Quotes);
    }

    // The session that sends it, if there is more than one.
    MassCancel &session(Session it) noexcept { return with(&Raw::session, it); }
    MassCancel &trader_id(std::uint32_t it) noexcept { return with(&Raw::trader_id, it); }
    // The exchange's id of the session that it is for.
    MassCancel &session_id(std::uint32_t it) noexcept { return with(&Raw::session_id, it); }
    MassCancel &all_sessions() noexcept { return with_flags(Flag::AllSessions); }

  private:
    MassCancel(std::uint64_t id, InstrumentId it, std::int32_t product) noexcept {
        name(it);
        raw_.id = id;
        raw_.product = product;
    }
};

} // namespace boltline

#endif
