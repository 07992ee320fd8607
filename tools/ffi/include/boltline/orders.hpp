// Orders, their changes and their triggers. Options can be chained: `Order::buy(...).tif(...)`.

#ifndef BOLTLINE_ORDERS_HPP
#define BOLTLINE_ORDERS_HPP

#include "builder.hpp"

namespace boltline {

// An order's type, with the prices that it takes.
struct Pricing {
    OrderType type;
    Price price, trigger;
    std::uint16_t protection_bps;

    // cppcheck-suppress noExplicitConstructor ; a price alone is a limit
    constexpr Pricing(Price limit) noexcept : Pricing(OrderType::Limit, limit, {}, 0) {}
    static constexpr Pricing market(std::uint16_t bps) noexcept { return {OrderType::Market, {}, {}, bps}; }
    static constexpr Pricing stop_limit(Price stop, Price limit) noexcept {
        return {OrderType::StopLimit, limit, stop, 0};
    }
    static constexpr Pricing stop_market(Price stop, std::uint16_t bps) noexcept {
        return {OrderType::StopMarket, {}, stop, bps};
    }
    static constexpr Pricing oco(Price limit, Price stop) noexcept { return {OrderType::Oco, limit, stop, 0}; }
    static constexpr Pricing block_deal(Price limit) noexcept { return {OrderType::BlockDeal, limit, {}, 0}; }

  private:
    constexpr Pricing(OrderType kind, Price limit, Price stop, std::uint16_t bps) noexcept
        : type(kind), price(limit), trigger(stop), protection_bps(bps) {}
};

// A new order. With no option, it is a lean, non-persistent day order.
class [[nodiscard]] Order : public detail::Builder<Order, BoltlineOrder> {
  public:
    Order(std::uint64_t id, InstrumentId instrument, Side side, Qty qty, const Pricing &pricing) noexcept {
        name(instrument);
        raw_.id = id;
        raw_.side = boltline::raw(side);
        raw_.qty = qty.raw();
        // 0 is a limit order too, and saves a store.
        raw_.type = pricing.type == OrderType::Limit ? 0 : boltline::raw(pricing.type);
        raw_.price = pricing.price.raw();
        raw_.trigger = pricing.trigger.raw();
        raw_.protection_bps = pricing.protection_bps;
    }
    static Order buy(std::uint64_t id, InstrumentId instrument, Qty qty, const Pricing &pricing) noexcept {
        return {id, instrument, Side::Buy, qty, pricing};
    }
    static Order sell(std::uint64_t id, InstrumentId instrument, Qty qty, const Pricing &pricing) noexcept {
        return {id, instrument, Side::Sell, qty, pricing};
    }

    Order &tif(TimeInForce it) noexcept { return with(&BoltlineOrder::tif, it); }
    // `Persistent`, `Standard`, `BookOrCancel`, `Rollover` and `Convertible`.
    Order &flags(Flag it) noexcept { return with_flags(it); }
    Order &max_show(Qty it) noexcept { return with(&BoltlineOrder::max_show, it.raw()); }
    Order &self_trade(SelfTrade it) noexcept { return with(&BoltlineOrder::self_trade, it); }
    Order &lending(Lending it) noexcept { return with(&BoltlineOrder::lending, it); }
    Order &profile(Profile it) noexcept { return with(&BoltlineOrder::profile, it); }
    Order &session(Session it) noexcept { return with(&BoltlineOrder::session, it); }
};

// A change to an open order. `qty` is the new total, which includes what has been filled.
class [[nodiscard]] Replace : public detail::Builder<Replace, BoltlineReplace> {
  public:
    // The order keeps its type. To move only a trigger or the protection, give `Price()`.
    Replace(std::uint64_t id, Qty qty, Price price) noexcept {
        raw_.id = id;
        raw_.qty = qty.raw();
        raw_.price = price.raw();
    }
    // The order takes this type.
    static Replace to(std::uint64_t id, Qty qty, const Pricing &pricing) noexcept {
        Replace priced = Replace(id, qty, pricing.price).trigger(pricing.trigger);
        return priced.protection_bps(pricing.protection_bps).with(&BoltlineReplace::type, pricing.type);
    }

    Replace &trigger(Price it) noexcept { return with(&BoltlineReplace::trigger, it.raw()); }
    Replace &protection_bps(std::uint16_t it) noexcept { return with(&BoltlineReplace::protection_bps, it); }
    Replace &tif(TimeInForce it) noexcept { return with(&BoltlineReplace::tif, it); }
    Replace &max_show(Qty it) noexcept {
        return with_flags(Flag::SetMaxShow).with(&BoltlineReplace::max_show, it.raw());
    }
    Replace &or_cancel() noexcept { return with_flags(Flag::OrCancel); }
};

// One leg of a multi-leg order: a limit or a market order.
class [[nodiscard]] OrderLeg : public detail::Builder<OrderLeg, BoltlineOrderLeg> {
  public:
    OrderLeg(InstrumentId instrument, Side side, Qty qty, const Pricing &pricing) noexcept {
        name(instrument);
        raw_.side = boltline::raw(side);
        raw_.qty = qty.raw();
        raw_.type = boltline::raw(pricing.type);
        raw_.price = pricing.price.raw();
        raw_.protection_bps = pricing.protection_bps;
    }
};

// Two to 99 legs that trade together. It copies an array or a vector of `OrderLeg`, and does not allocate.
class [[nodiscard]] MultiLeg : public detail::ListBuilder<MultiLeg, BoltlineMultiLeg, BoltlineOrderLeg, 99,
                                                          &BoltlineMultiLeg::legs, &BoltlineMultiLeg::leg_count> {
  public:
    template <typename Legs> MultiLeg(std::uint64_t id, const Legs &legs) noexcept : ListBuilder(id, legs) {}

    MultiLeg &all_or_none() noexcept { return with_flags(Flag::AllOrNone); }
    MultiLeg &profile(Profile it) noexcept { return with(&BoltlineMultiLeg::profile, it); }
    MultiLeg &session(Session it) noexcept { return with(&BoltlineMultiLeg::session, it); }
};

// When an armed order goes out.
class [[nodiscard]] Trigger : public detail::Builder<Trigger, BoltlineTrigger> {
  public:
    static Trigger fill_of(std::uint64_t id) noexcept {
        return Trigger(TriggerKind::FillOf, 0, {}).with(&BoltlineTrigger::id, id);
    }
    static Trigger quote_fill(InstrumentId instrument, Side side) noexcept {
        return Trigger(TriggerKind::QuoteFill, instrument, {}).with(&BoltlineTrigger::side, side);
    }
    static Trigger bid_at_or_above(InstrumentId instrument, Price level) noexcept {
        return {TriggerKind::BidAtOrAbove, instrument, level};
    }
    static Trigger bid_at_or_below(InstrumentId instrument, Price level) noexcept {
        return {TriggerKind::BidAtOrBelow, instrument, level};
    }
    static Trigger offer_at_or_above(InstrumentId instrument, Price level) noexcept {
        return {TriggerKind::OfferAtOrAbove, instrument, level};
    }
    static Trigger offer_at_or_below(InstrumentId instrument, Price level) noexcept {
        return {TriggerKind::OfferAtOrBelow, instrument, level};
    }

    // Sends `qty` for each `filled` of the trigger's fills.
    Trigger &ratio(std::uint32_t qty, std::uint32_t filled) noexcept {
        return with(&BoltlineTrigger::ratio_qty, qty).with(&BoltlineTrigger::ratio_filled, filled);
    }
    Trigger &expires_in(std::chrono::milliseconds it) noexcept {
        return with(&BoltlineTrigger::expires_in_ms, detail::lifetime_ms(it));
    }

  private:
    Trigger(TriggerKind kind, InstrumentId instrument, Price level) noexcept {
        name(instrument);
        raw_.kind = boltline::raw(kind);
        raw_.level = level.raw();
    }
};

} // namespace boltline

#endif
