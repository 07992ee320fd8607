// Events, and a type for each kind that has only the fields that the kind sets.

#ifndef BOLTLINE_EVENTS_HPP
#define BOLTLINE_EVENTS_HPP

#include <string_view>

#include "builder.hpp"

namespace boltline {

// Each is one member of an event's type: its name, its type, and how it is read from the C struct `it`.
namespace field {

#define BOLTLINE_FIELD(Name, Type, member, value)                                                                      \
    struct Name {                                                                                                      \
        Type member;                                                                                                   \
        explicit Name(const BoltlineEvent &it) noexcept : member(value) {}                                             \
    };
#define BOLTLINE_PLAIN(Name, member) BOLTLINE_FIELD(Name, decltype(BoltlineEvent::member), member, it.member)
#define BOLTLINE_CODE(Name, Code, member) BOLTLINE_FIELD(Name, boltline::Code, member, boltline::Code{it.member})

BOLTLINE_PLAIN(Id, id)
BOLTLINE_PLAIN(OrderId, order_id)
BOLTLINE_PLAIN(TradeId, trade_id)
BOLTLINE_PLAIN(TraderId, trader_id)
BOLTLINE_PLAIN(ExecId, exec_id)
BOLTLINE_PLAIN(MatchId, match_id)
BOLTLINE_PLAIN(ExchangeTime, exchange_time_ns)
BOLTLINE_PLAIN(Tag, tag)
BOLTLINE_PLAIN(Product, product)
BOLTLINE_PLAIN(Partition, partition)
BOLTLINE_PLAIN(Number, number)
BOLTLINE_PLAIN(Limit, limit)
BOLTLINE_PLAIN(WouldBe, would_be)
BOLTLINE_PLAIN(Window, window_ms)
BOLTLINE_PLAIN(DaysLeft, days_left)
BOLTLINE_PLAIN(Provisional, provisional)
BOLTLINE_PLAIN(Retrying, retrying)
BOLTLINE_PLAIN(Open, open)
BOLTLINE_PLAIN(Expired, expired)
BOLTLINE_CODE(Side, Side, side)
BOLTLINE_CODE(Cmd, Cmd, cmd)
BOLTLINE_CODE(Reason, Reason, reason)
BOLTLINE_CODE(Scope, Scope, scope)
BOLTLINE_CODE(Unit, Unit, unit)
BOLTLINE_CODE(Cause, CorrectionCause, cause)
BOLTLINE_CODE(Mode, Mode, mode)
BOLTLINE_CODE(Alarm, Alarm, alarm)
BOLTLINE_FIELD(CancelReason, boltline::CancelReason, reason, boltline::CancelReason{it.cancel_reason})
BOLTLINE_FIELD(DownReason, boltline::DownReason, reason, boltline::DownReason{it.down_reason})
BOLTLINE_FIELD(DisarmReason, boltline::DisarmReason, reason, boltline::DisarmReason{it.disarm_reason})
BOLTLINE_FIELD(Instrument, InstrumentId, instrument, InstrumentId(it.instrument, Segment{it.segment}))
BOLTLINE_FIELD(Qty, boltline::Qty, qty, it.qty)
BOLTLINE_FIELD(Leaves, boltline::Qty, leaves, it.leaves)
BOLTLINE_FIELD(Price, boltline::Price, price, boltline::Price::from_raw(it.price))
BOLTLINE_FIELD(PriceIfAny, std::optional<boltline::Price>, price, detail::price_if_any(it.price))
BOLTLINE_FIELD(Code, std::optional<std::int64_t>, code, it.code < 0 ? std::nullopt : std::optional(it.code))
BOLTLINE_FIELD(Aggressor, std::optional<boltline::Side>, aggressor,
               it.side == 0 ? std::nullopt : std::optional(boltline::Side{it.side}))

#undef BOLTLINE_CODE
#undef BOLTLINE_PLAIN
#undef BOLTLINE_FIELD

// It is a copy, so that a typed event can be kept.
class Client {
  public:
    explicit Client(const BoltlineEvent &it) noexcept { std::copy(std::begin(it.client), std::end(it.client), code_); }
    // The view lasts as long as the typed event, so give that a name first.
    std::string_view client() const & noexcept { return code_; }
    void client() const && = delete;

  private:
    char code_[sizeof(BoltlineEvent::client)];
};

template <typename... Fields> struct All : Fields... {
    explicit All([[maybe_unused]] const BoltlineEvent &it) noexcept : Fields(it)... {}
};

using Execution = All<Instrument, Side, Qty, Price>;
// A broadcast need not have a price.
using Reported = All<Instrument, Side, Qty, PriceIfAny>;
using Match = All<ExchangeTime, ExecId, MatchId, Client>;
using Refusal = All<Reason, Scope, Unit, Limit, WouldBe>;

} // namespace field

// `BoltlineEventKind` says what each means. Text comes from `Router::event_text`.
namespace events {

#define BOLTLINE_EVENT(Name, ...)                                                                                      \
    struct Name : field::All<__VA_ARGS__> {                                                                            \
        static constexpr EventKind kind = EventKind::Name;                                                             \
        using All::All;                                                                                                \
    };

BOLTLINE_EVENT(Ready, )
BOLTLINE_EVENT(Down, field::DownReason, field::Retrying)
BOLTLINE_EVENT(Refused, field::Id, field::Cmd, field::Refusal, field::Client)
BOLTLINE_EVENT(Received, field::Id)
BOLTLINE_EVENT(Accepted, field::Id, field::OrderId, field::Provisional)
BOLTLINE_EVENT(Confirmed, field::Id)
BOLTLINE_EVENT(Replaced, field::Id, field::Qty, field::PriceIfAny)
BOLTLINE_EVENT(Triggered, field::Id)
BOLTLINE_EVENT(Fill, field::Id, field::Execution, field::Leaves, field::Match)
BOLTLINE_EVENT(LegFill, field::Id, field::Execution, field::Match)
BOLTLINE_EVENT(CancelPending, field::Id)
BOLTLINE_EVENT(Cancelled, field::Id, field::CancelReason, field::Code)
BOLTLINE_EVENT(Correction, field::Id, field::Execution, field::Cause, field::Client)
BOLTLINE_EVENT(Rejected, field::Id, field::Cmd, field::Code)
BOLTLINE_EVENT(Unknown, field::Id)
BOLTLINE_EVENT(TradeConfirmed, field::Id, field::Execution, field::TradeId)
BOLTLINE_EVENT(ForeignFill, field::Execution)
BOLTLINE_EVENT(QuoteAccepted, field::Id)
BOLTLINE_EVENT(QuoteRejected, field::Id, field::Instrument, field::Code)
BOLTLINE_EVENT(QuoteFill, field::Id, field::Execution, field::Leaves, field::Match, field::Tag)
BOLTLINE_EVENT(QuoteCancelled, field::Id, field::Instrument, field::Side, field::CancelReason, field::Code)
BOLTLINE_EVENT(QuoteRefused, field::Instrument, field::Refusal)
BOLTLINE_EVENT(FillProtection, field::Instrument, field::Refusal)
BOLTLINE_EVENT(Done, field::Id, field::Cmd)
BOLTLINE_EVENT(Mode, field::Mode, field::Refusal)
BOLTLINE_EVENT(Warning, field::Id, field::Refusal, field::Client)
BOLTLINE_EVENT(Alarm, field::Alarm, field::Id, field::Instrument, field::Number)
BOLTLINE_EVENT(Partition, field::Partition, field::Open)
BOLTLINE_EVENT(Throttle, field::Limit, field::Window)
BOLTLINE_EVENT(PasswordExpiry, field::TraderId, field::DaysLeft, field::Expired)
BOLTLINE_EVENT(PasswordChanged, field::TraderId)
BOLTLINE_EVENT(ForcedLogout, )
BOLTLINE_EVENT(Trade, field::Reported, field::Product, field::OrderId, field::TradeId, field::TraderId)
BOLTLINE_EVENT(TradeEnhancement, field::Reported, field::OrderId, field::TradeId)
BOLTLINE_EVENT(Listener, field::Reported, field::Leaves, field::OrderId, field::Partition, field::Product,
               field::TraderId)
BOLTLINE_EVENT(News, )
BOLTLINE_EVENT(ServiceAvailability, field::Partition)
BOLTLINE_EVENT(RiskNotification, field::Product)
BOLTLINE_EVENT(CollateralAlert, field::Product)
BOLTLINE_EVENT(TradingSession, field::Partition, field::Product)
BOLTLINE_EVENT(MassCancellation, field::Product, field::Instrument)
BOLTLINE_EVENT(GapFill, )
BOLTLINE_EVENT(SessionList, field::Id)
BOLTLINE_EVENT(DebtQuote, field::Id, field::Instrument, field::Qty, field::PriceIfAny)
BOLTLINE_EVENT(Armed, field::Id)
BOLTLINE_EVENT(Fired, field::Id, field::Qty)
BOLTLINE_EVENT(Disarmed, field::Id, field::DisarmReason)
BOLTLINE_EVENT(Book, field::Instrument)
BOLTLINE_EVENT(MarketTrade, field::Instrument, field::Aggressor, field::Qty, field::Price, field::ExchangeTime)

#undef BOLTLINE_EVENT

} // namespace events

namespace detail {

// The event that a lambda takes. They are only declared, for `decltype`.
template <typename R, typename Lambda, typename E> std::decay_t<E> taken_by(R (Lambda::*)(E) const);
template <typename R, typename Lambda, typename E> std::decay_t<E> taken_by(R (Lambda::*)(E));

} // namespace detail

// Something that happened. It can be copied and kept.
class Event {
  public:
    EventKind kind() const noexcept { return EventKind{raw_.kind}; }
    Session session() const noexcept { return Session{raw_.session}; }
    std::uint64_t seq() const noexcept { return raw_.seq; }
    std::uint64_t time_ns() const noexcept { return raw_.time_ns; }
    const BoltlineEvent &raw() const noexcept { return raw_; }

    template <typename E> bool is() const noexcept { return kind() == E::kind; }

    // `if (const auto fill = event.as<events::Fill>())`
    template <typename E> std::optional<E> as() const noexcept {
        return is<E>() ? std::optional<E>(std::in_place, raw_) : std::nullopt;
    }

    // Calls the first lambda that takes this kind, such as `[](const events::Fill &fill) {}`. Says whether one did.
    template <typename... Lambdas> bool visit(Lambdas &&...lambdas) const { return (offer_to(lambdas) || ...); }

  private:
    friend class Router;

    template <typename Lambda> bool offer_to(Lambda &lambda) const {
        using E = decltype(detail::taken_by(&Lambda::operator()));
        if (!is<E>()) {
            return false;
        }
        lambda(E(raw_));
        return true;
    }

    BoltlineEvent raw_ = BOLTLINE_INIT(BoltlineEvent);
};

} // namespace boltline

#endif
