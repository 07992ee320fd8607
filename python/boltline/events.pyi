"""What the engine tells a strategy: a class for each kind, to be told apart with `match`.

`id` is the number that the strategy gave its request, or 0 for a declared quote. An order that was not refused ends in
exactly one way: `Rejected` for its entry, `Cancelled`, or a `Fill` that leaves nothing. Reasons and commands are the
words that `boltline run` prints. A broadcast's field is None where the exchange sent no value.
"""

from decimal import Decimal
from typing import Final, final

from typing_extensions import disjoint_base

from . import InstrumentId, ListedSession, Refusal
from . import _Mode as ModeName
from . import _Side as Side

@disjoint_base
class Event:
    """Something that happened, with where and when."""

    kind: Final[str]
    """Its name in JSON, such as `quote_fill`."""
    session: Final[str]
    seq: Final[int]
    """Its number among this strategy's events from this session. The day's first is 1."""
    time_ns: Final[int]
    """When the session learnt of it, in nanoseconds since the Unix epoch."""
    def to_json(self) -> str:
        """The line that `boltline run` would print."""

@final
class Ready(Event):
    """The session is logged on, and everything that was missed has been recovered and reported."""

@final
class Down(Event):
    """The session is not connected. Unless it is `retrying`, a person must act."""

    reason: Final[str]
    text: Final[str]
    retrying: Final[bool]

@final
class Refused(Event):
    """The request was stopped here, and nothing was sent. A refused order does not use up its `id`."""

    id: Final[int]
    cmd: Final[str]
    client: Final[str | None]
    reason: Final[str]
    scope: Final[str | None]
    limit: Final[Decimal | int | None]
    would_be: Final[Decimal | int | None]
    text: Final[str]

@final
class Received(Event):
    """The gateway has a new order, and the matching engine's answer is still to come. It may yet be `Rejected`."""

    id: Final[int]

@final
class Accepted(Event):
    """The exchange has the order. It comes once, before the order's first fill. A `provisional` one is followed by
    `Confirmed` or by the order's end (manual 6.11).
    """

    id: Final[int]
    order_id: Final[int]
    provisional: Final[bool]

@final
class Confirmed(Event):
    """The exchange has made a provisional order or replace final."""

    id: Final[int]

@final
class Replaced(Event):
    """The order now has this total `qty` and this `price`, whoever changed it. A market order has no price."""

    id: Final[int]
    qty: Final[int]
    price: Final[Decimal | None]

@final
class Triggered(Event):
    """The market has reached the order's trigger."""

    id: Final[int]

@final
class Fill(Event):
    """The order traded, and `leaves` is still open. There is one for each execution and price."""

    id: Final[int]
    instrument: Final[InstrumentId]
    side: Final[Side]
    qty: Final[int]
    price: Final[Decimal]
    leaves: Final[int]
    client: Final[str | None]
    exec_id: Final[int]
    match_id: Final[int]
    exchange_time_ns: Final[int]

@final
class LegFill(Event):
    """One leg of a fill in a complex instrument. The legs move the positions, and the `Fill` that follows does not."""

    id: Final[int]
    instrument: Final[InstrumentId]
    side: Final[Side]
    qty: Final[int]
    price: Final[Decimal]
    client: Final[str | None]
    exec_id: Final[int]
    match_id: Final[int]
    exchange_time_ns: Final[int]

@final
class CancelPending(Event):
    """The exchange will cancel the order when the instrument's state allows. It can still trade."""

    id: Final[int]

@final
class Cancelled(Event):
    """The rest of the order is gone. `code` is the exchange's ExecRestatementReason or MassActionReason."""

    id: Final[int]
    reason: Final[str]
    code: Final[int | None]

@final
class Correction(Event):
    """What the order has traded changes by `qty`, which is negative if an execution was taken back. The position moves
    as it would for a fill of that `side`. Nothing reopens.
    """

    id: Final[int]
    instrument: Final[InstrumentId]
    side: Final[Side]
    qty: Final[int]
    price: Final[Decimal]
    cause: Final[str]
    client: Final[str | None]

@final
class Rejected(Event):
    """The exchange said no, with this SessionRejectReason. Code 0 means that the request was lost in an outage."""

    id: Final[int]
    cmd: Final[str]
    code: Final[int]
    text: Final[str]

@final
class Unknown(Event):
    """The exchange does not know what became of a request. The engine finds out, and cancels what still rests."""

    id: Final[int]

@final
class TradeConfirmed(Event):
    """The exchange's binding trade notification has confirmed a fill (manual 6.10.2)."""

    id: Final[int]
    instrument: Final[InstrumentId]
    side: Final[Side]
    qty: Final[int]
    price: Final[Decimal]
    trade_id: Final[int]

@final
class ForeignFill(Event):
    """An execution on this session that matches no known order, or with a negative `qty`, one taken back. It counts in
    the firm's position.
    """

    instrument: Final[InstrumentId]
    side: Final[Side]
    qty: Final[int]
    price: Final[Decimal]

@final
class QuoteAccepted(Event):
    """The mass quote is in the book, but for the quotes that were reported as rejected."""

    id: Final[int]

@final
class QuoteRejected(Event):
    """The exchange would not take one quote of a mass quote. `code` is its QuoteEntryRejectReason."""

    id: Final[int]
    instrument: Final[InstrumentId]
    code: Final[int | None]

@final
class QuoteFill(Event):
    """One side of a quote traded, and `leaves` is still open there. `tag` is that of its declaration, or 0."""

    id: Final[int]
    instrument: Final[InstrumentId]
    side: Final[Side]
    qty: Final[int]
    price: Final[Decimal]
    leaves: Final[int]
    client: Final[str | None]
    exec_id: Final[int]
    match_id: Final[int]
    exchange_time_ns: Final[int]
    tag: Final[int]

@final
class QuoteCancelled(Event):
    """One side of a quote has left the book. One that a newer quote took the place of gets no event."""

    id: Final[int]
    instrument: Final[InstrumentId]
    side: Final[Side]
    reason: Final[str]
    code: Final[int | None]

@final
class QuoteRefused(Event):
    """A declared quote was stopped here. It is forgotten, and what was live in the instrument is pulled."""

    instrument: Final[InstrumentId]
    reason: Final[str]
    scope: Final[str | None]
    limit: Final[Decimal | int | None]
    would_be: Final[Decimal | int | None]
    text: Final[str]

@final
class FillProtection(Event):
    """A fill in `instrument` has passed a threshold, and the strategy's quotes in its group have been pulled. They stay
    out until `Router.rearm`.
    """

    instrument: Final[InstrumentId]
    reason: Final[str]
    scope: Final[str | None]
    limit: Final[Decimal | int | None]
    would_be: Final[Decimal | int | None]
    text: Final[str]

@final
class Armed(Event):
    """The order is armed. It ends with `Fired` or `Disarmed`, or with the engine's process."""

    id: Final[int]

@final
class Fired(Event):
    """An armed order's trigger has come, and the order was entered for `qty`. Its other events follow, as for any
    order.
    """

    id: Final[int]
    qty: Final[int]

@final
class Disarmed(Event):
    """An armed order will not be sent. Its `id` is free again."""

    id: Final[int]
    reason: Final[str]

@final
class Book(Event):
    """A book that is watched has changed, and `Router.book` has the latest. Like `MarketTrade`, it is not journalled,
    and has the `seq` of the last event before it.
    """

    instrument: Final[InstrumentId]

@final
class MarketTrade(Event):
    """The first sign of a trade in a book that is watched: an order of the `aggressor`'s side traded `qty`, and `price`
    was its worst. A strategy that is more than 1,024 trades behind misses the oldest.
    """

    instrument: Final[InstrumentId]
    aggressor: Final[Side | None]
    qty: Final[int]
    price: Final[Decimal]
    exchange_time_ns: Final[int]

@final
class Done(Event):
    """The exchange has carried out a mass cancellation or a service request."""

    id: Final[int]
    cmd: Final[str]

@final
class Mode(Event):
    """What this strategy may do has changed. `cause` is the limit that halted it, if no person did."""

    mode: Final[ModeName]
    cause: Final[Refusal | None]

@final
class Warning(Event):
    """An order went out, but has brought a limit near, or is past the band in the day's file. With an `id` of 0,
    `client` has passed its `max_marked_loss`.
    """

    id: Final[int]
    client: Final[str | None]
    reason: Final[str]
    scope: Final[str | None]
    limit: Final[Decimal | int | None]
    would_be: Final[Decimal | int | None]
    text: Final[str]

@final
class Alarm(Event):
    """A person should look. docs/recovery.md says which of the other fields each one has."""

    alarm: Final[str]
    id: Final[int | None]
    instrument: Final[InstrumentId | None]
    number: Final[int | None]

@final
class Partition(Event):
    """A partition that was left out of `Ready` has been recovered, or the other way round."""

    partition: Final[int]
    open: Final[bool]

@final
class Throttle(Event):
    """The exchange has changed the session's throttle. A `limit` of 0 is none."""

    limit: Final[int]
    window_ms: Final[int]

@final
class PasswordExpiry(Event):
    """A password expires within three days, or has expired. `trader_id` is `None` for the session's own."""

    trader_id: Final[int | None]
    days_left: Final[int]
    expired: Final[bool]

@final
class PasswordChanged(Event):
    """The configured new password is now in force. `trader_id` is `None` for the session's own."""

    trader_id: Final[int | None]

@final
class ForcedLogout(Event):
    """The exchange has ended the session. `Down` follows."""

    text: Final[str]

@final
class Trade(Event):
    """A trade of the business unit, if the session's `broadcasts` has `trades`."""

    instrument: Final[int | None]
    product: Final[int | None]
    side: Final[Side | None]
    side_code: Final[int | None]
    qty: Final[int | None]
    price: Final[Decimal | None]
    trade_id: Final[int | None]
    orig_trade_id: Final[int | None]
    side_trade_id: Final[int | None]
    match_id: Final[int | None]
    order_id: Final[int | None]
    complex_instrument: Final[int | None]
    session_id: Final[int | None]
    trader_id: Final[int | None]
    client_code: Final[str | None]
    custodian: Final[str | None]
    algo_id: Final[str | None]
    aggressor: Final[bool | None]
    debt_yield: Final[Decimal | None]
    dirty_price: Final[Decimal | None]
    transact_time_ns: Final[int | None]

@final
class TradeEnhancement(Event):
    """A custodian has accepted or rejected a trade."""

    instrument: Final[int | None]
    side: Final[Side | None]
    side_code: Final[int | None]
    qty: Final[int | None]
    price: Final[Decimal | None]
    trade_id: Final[int | None]
    side_trade_id: Final[int | None]
    order_id: Final[int | None]
    session_id: Final[int | None]
    accepted: Final[bool | None]
    client_code: Final[str | None]
    custodian: Final[str | None]

@final
class Listener(Event):
    """Something happened to a standard order of the business unit."""

    template: Final[int | None]
    partition: Final[int | None]
    product: Final[int | None]
    instrument: Final[int | None]
    session_id: Final[int | None]
    trader_id: Final[int | None]
    order_id: Final[int | None]
    side: Final[Side | None]
    side_code: Final[int | None]
    qty: Final[int | None]
    price: Final[Decimal | None]
    filled: Final[int | None]
    leaves: Final[int | None]
    ord_status: Final[str | None]
    exec_type: Final[str | None]
    exec_restatement_reason: Final[int | None]
    client_code: Final[str | None]
    target_session_id: Final[int | None]
    mass_action_reason: Final[int | None]
    exec_inst: Final[int | None]
    trad_ses_event: Final[int | None]

@final
class News(Event):
    """A message from market supervision."""

    headline: Final[str | None]
    text: Final[str | None]
    orig_time_ns: Final[int | None]

@final
class ServiceAvailability(Event):
    """A partition's services have come or gone."""

    partition: Final[int | None]
    matching: Final[bool | None]
    trades: Final[bool | None]
    retransmission: Final[bool | None]

@final
class RiskNotification(Event):
    """The member or a client has entered or left risk-reduction mode or suspension."""

    risk_mode_status: Final[int | None]
    scope_identifier: Final[int | None]
    member: Final[str | None]
    list_update_action: Final[str | None]
    risk_limit_action: Final[int | None]
    segment_indicator: Final[int | None]
    product: Final[int | None]
    client_code: Final[str | None]

@final
class CollateralAlert(Event):
    """Collateral or a position limit is running out."""

    percent_used: Final[int | None]
    used_bps: Final[int | None]
    total: Final[Decimal | None]
    used: Final[Decimal | None]
    unused: Final[Decimal | None]
    rrm_state: Final[int | None]
    member_type: Final[int | None]
    direction: Final[int | None]
    segment_indicator: Final[int | None]
    product: Final[int | None]
    client_code: Final[str | None]
    text: Final[str | None]

@final
class TradingSession(Event):
    """A partition has started, been reset, finished a restatement or ended its day."""

    trad_ses_event: Final[int | None]
    partition: Final[int | None]
    product: Final[int | None]
    trade_date: Final[int | None]

@final
class MassCancellation(Event):
    """A product or an instrument has halted or closed. Each order that this cancels gets its own event."""

    product: Final[int | None]
    instrument: Final[int | None]
    mass_action_reason: Final[int | None]
    exec_inst: Final[int | None]

@final
class GapFill(Event):
    """The gateway could not deliver a message. The engine fetches it again."""

    appl_id: Final[int | None]
    status: Final[int | None]
    text: Final[str | None]

@final
class SessionList(Event):
    """The answer to `Service.session_list`."""

    id: Final[int]
    sessions: Final[list[ListedSession]]

@final
class DebtQuote(Event):
    """The answer to a debt inquiry."""

    id: Final[int]
    instrument: Final[int | None]
    qty: Final[int | None]
    price: Final[Decimal | None]
    debt_yield: Final[Decimal | None]
    dirty_price: Final[Decimal | None]
    accrued_interest: Final[Decimal | None]
    gross_amount: Final[Decimal | None]
    settlement_date: Final[int | None]
