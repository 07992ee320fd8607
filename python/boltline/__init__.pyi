"""A low-latency order-routing engine for BSE's Enhanced Trading Interface.

Prices are rupees, quantities are units and never lots, and time spans are seconds. A request that a check stops gives
a `Refused` event, not an exception.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any, Final, Literal, Self, TypeAlias, TypeVar, final

from . import events as events
from ._instrument_id import InstrumentId as InstrumentId

__version__: Final[str]

_Price: TypeAlias = Decimal | str | int | float
_Instrument: TypeAlias = Instrument | int | str
_Span: TypeAlias = float | timedelta
_Path: TypeAlias = str | PathLike[str]
_Side: TypeAlias = Literal["buy", "sell"]
_Mode: TypeAlias = Literal["active", "reduce_only", "halted"]
_Tif: TypeAlias = Literal["day", "session", "ioc"]
_SelfTrade: TypeAlias = Literal["cancel_incoming", "cancel_resting"]
_Idle: TypeAlias = Literal["spin", "park"]
_Broadcast: TypeAlias = Literal["trades", "trade_enhancement", "news", "listener"]
_Stage: TypeAlias = Literal["ring", "checks", "send", "round_trip", "network", "gateway", "matching_engine"]
_Key = TypeVar("_Key", bound=_Instrument)

class Error(Exception):
    """The engine could not do what was asked."""

class ConfigError(Error):
    """The configuration or an input file is wrong."""

class FullError(Error):
    """The session has no room for the request, and nothing was sent. Room is kept for cancels."""

class ClosedError(Error):
    """The engine has stopped, or the object has been closed."""

@final
class Config:
    """All that an engine needs to start. Whatever takes one also takes the path of its file."""

    state_dir: Final[Path]
    session_names: Final[list[str]]
    strategy_names: Final[list[str]]
    warnings: Final[list[str]]
    """What is allowed but probably wrong, such as an old master file. Show these to the operator."""
    @staticmethod
    def load(path: _Path) -> Config: ...
    @staticmethod
    def parse(text: str, base_dir: _Path) -> Config:
        """From TOML whose paths are relative to `base_dir`."""
    def instruments(self) -> list[Instrument]: ...
    def limits(self) -> list[tuple[str, str, str]]:
        """Every limit that is set, as (scope, key, value), for a person to read."""
    def with_idle(self, idle: _Idle) -> Config: ...
    def take_over(self) -> Config:
        """A copy for a spare host: the engine starts halted, and rebuilds its positions from the exchange."""
    def change_password(self, session: str, new: str, *, trader_id: int | None = None) -> Config:
        """A copy with which the engine sets a new password at its next logon."""
    def unblock(self, session: str) -> bool:
        """Lets the session try refused passwords again, and says whether it had any. The fourth wrong try locks one."""

@final
class Engine:
    """Runs each session on a thread of its own, which never needs the GIL. Leaving a `with` block stops it."""

    @staticmethod
    def start(config: Config | _Path) -> Engine:
        """Replays today's journals and starts to connect. Each session then says `Ready` or `Down`."""
    def router(self, strategy: str = "main") -> Router:
        """A strategy has one router at a time."""
    def control(self) -> Control:
        """An operator's controls, which can lift any mode. Do not hand them to a strategy."""
    def stop(self) -> None:
        """Waits a few seconds at most for answers, and logs out. Routers can still read the last events."""
    def __enter__(self) -> Self: ...
    def __exit__(self, *_exception: object) -> None: ...

@final
class Router:
    """One strategy's way to every session, for one thread at a time. Leaving a `with` block closes it.

    A request raises `FullError` or `ClosedError` if it did not reach its session. `session` and `profile` are names in
    the configuration.
    """

    @staticmethod
    def inline(config: Config | _Path) -> Router:
        """Starts an engine whose sessions live only while `poll` or `wait` is being called."""
    @staticmethod
    def attach(config_file: _Path, strategy: str) -> Router:
        """Joins an engine that is running in another process. The strategy needs `attach = true`."""
    def place(self, order: Order) -> None: ...
    def arm(
        self, order: Order, trigger: Trigger, *, ratio: tuple[int, int] | None = None, expires_in: _Span | None = None
    ) -> None:
        """Has the engine send the order once, as soon as it sees the trigger. `cancel` disarms it.

        `ratio=(1, 2)` sends 1 for each 2 that are filled, in whole lots and at most the order's quantity.
        """
    def warm_up(self, order: Order) -> None:
        """Rehearses an order's checks and encoding. Nothing is sent."""
    def replace(
        self,
        id: int,
        qty: int,
        price: _Price | None = None,
        *,
        order_type: OrderType | None = None,
        trigger: _Price | None = None,
        protection_bps: int | None = None,
        tif: _Tif | None = None,
        max_show: int | None = None,
        or_cancel: bool = False,
    ) -> None:
        """Changes what is named of an open order. `qty` is the new total, which includes what has been filled.

        With `or_cancel`, the order is cancelled if the replace is refused or rejected.
        """
    def cancel(self, id: int) -> None: ...
    def cancel_all(
        self,
        *,
        instrument: _Instrument | None = None,
        product: int | None = None,
        trader_id: int | None = None,
        session: str | None = None,
        orders_only: bool = False,
        quotes_only: bool = False,
    ) -> None:
        """Cancels this strategy's orders and quotes. Each keyword narrows that down."""
    def place_multi_leg(
        self,
        id: int,
        legs: Sequence[OrderLeg],
        *,
        all_or_none: bool = False,
        profile: str | None = None,
        session: str | None = None,
    ) -> None:
        """Sends 2 to 99 legs that trade together, at once and in their ratio."""
    def quote(
        self,
        id: int,
        quotes: Sequence[Quote],
        *,
        size: Literal["open", "total"] | None = None,
        self_trade: _SelfTrade | None = None,
        profile: str | None = None,
        session: str | None = None,
    ) -> None:
        """Sends 1 to 100 quotes of one product. A side that is not named stays, and a quantity of 0 pulls it."""
    def declare(
        self,
        quote: Quote,
        *,
        priority: int = 0,
        expires_in: _Span | None = None,
        tag: int = 0,
        profile: str | None = None,
        session: str | None = None,
    ) -> None:
        """States the quote that is wanted, as often as you like. A side that is not named is not wanted.

        A side that trades or is cancelled stays out until it is declared again.
        """
    def mass_cancel(self, session: str, request: MassCancel) -> None: ...
    def request(self, session: str, service: Service) -> None: ...
    def batch(self) -> Batch:
        """`with router.batch():` sends the block's requests together when it ends, even if an exception ends it."""
    def poll(self) -> events.Event | None:
        """The next event, if there is one. It never blocks."""
    def wait(self, timeout: _Span | None = None) -> events.Event | None:
        """The next event. None after `timeout`, when a `Waker` asks, or once the router is closed."""
    def __iter__(self) -> Self: ...
    def __next__(self) -> events.Event:
        """`for event in router` waits for each, until a `Waker` asks or the engine has stopped."""
    def waker(self) -> Waker: ...
    def set_idle(self, idle: _Idle) -> None:
        """Chooses how `wait` waits."""
    def read_from_seq(self, session: str, seq: int) -> None:
        """Has the session's events come again from the journal, starting after number `seq`."""
    def status(self) -> Status:
        """Waits until each session has dealt with every earlier request."""
    def poll_before(self, status: Status) -> events.Event | None:
        """The next of the events that `status` already reflects."""
    def now_ns(self) -> int:
        """The time since the Unix epoch, which in a backtest is the market's."""
    def watch(self, instrument: _Instrument, *, depth: int | None = None, trades: bool = False) -> None:
        """Follows 5 levels of a book, or 1 to 20. `Book` events follow, and with `trades` also `MarketTrade`."""
    def unwatch(self, instrument: _Instrument) -> None: ...
    def book(self, instrument: _Instrument) -> Book | None:
        """The latest book of an instrument that is watched. Look at `is_stale` before trusting it."""
    def fetch_book(self, instrument: _Instrument, depth: int) -> Book:
        """Any book of the feeds, to a depth of at most 1,000. It waits for the feed."""
    def instrument(self, instrument: _Instrument) -> Instrument | None: ...
    def instruments(self) -> list[Instrument]: ...
    def session_names(self) -> list[str]: ...
    def session_in(self, segment: str) -> str | None:
        """The first session of `equity`, `equity_derivatives`, `currency` or `commodity`."""
    def is_ready(self, session: str) -> bool: ...
    def throttle(self, session: str) -> Throttle: ...
    def set_reference_price(self, instrument: _Instrument, price: _Price) -> bool:
        """Sets the price round which the collar lies. Like the setters below, it says whether that was taken."""
    def set_reference_prices(self, prices: Mapping[_Key, _Price] | Iterable[tuple[_Instrument, _Price]]) -> int: ...
    def set_delta(self, instrument: _Instrument, delta: _Price) -> bool:
        """Sets the delta of one unit, for the limits by group. A float is rounded to 8 decimals."""
    def set_deltas(self, deltas: Mapping[_Key, _Price] | Iterable[tuple[_Instrument, _Price]]) -> int: ...
    def set_price_band(self, instrument: _Instrument, low: _Price, high: _Price) -> bool: ...
    def rearm(self, instrument: _Instrument) -> bool:
        """Lets the strategy quote again in the instrument's groups, after `FillProtection`."""
    def control(self) -> Control:
        """Controls that can tighten any mode, and lift only what this strategy has set."""
    def is_closed(self) -> bool:
        """Whether no event will ever come."""
    def stop(self) -> None:
        """Logs an inline router out, after which its last events can be read. Other routers ignore it."""
    def close(self) -> None:
        """Cancels the strategy's quotes and non-persistent orders, and gives the router up."""
    def __enter__(self) -> Self: ...
    def __exit__(self, *_exception: object) -> None: ...

@final
class Batch:
    def __enter__(self) -> None: ...
    def __exit__(self, *_exception: object) -> None: ...

@final
class Waker:
    def wake(self) -> None:
        """Ends the router's present wait, or else its next one. Any thread may call it."""

@final
class Control:
    """The kill switch, the modes and the limits. Any thread may use it, and every change is journalled."""

    def kill(self) -> None:
        """Halts the firm, and cancels every open order and quote. It holds until `resume`, also across restarts."""
    def resume(self) -> None: ...
    def mode(self) -> _Mode: ...
    def set_mode(self, mode: _Mode) -> None: ...
    def strategy_mode(self, strategy: str) -> _Mode: ...
    def set_strategy_mode(self, strategy: str, mode: _Mode) -> None: ...
    def set_limits(self, limits: str) -> None:
        """Takes the contents of a `[risk]` table, in TOML, without the `risk` prefix."""
    def reload(self, config: Config | _Path) -> None:
        """Takes the limits, the price bands and the instruments, all at once or not at all."""
    def has_stopped(self) -> bool: ...
    def latency(self) -> list[Latency]: ...

@final
class Latency:
    session: Final[str]
    def stage(self, stage: _Stage) -> Histogram: ...

@final
class Histogram:
    count: Final[int]
    max_ns: Final[int]
    def percentile_ns(self, percent: float) -> int: ...
    def buckets(self) -> list[tuple[int, int]]:
        """Each time in nanoseconds, with how often it occurs."""

@final
class OrderType:
    """`protection_bps` is how far past its first trade a market order may go, in hundredths of a per cent."""

    @staticmethod
    def limit(price: _Price) -> OrderType: ...
    @staticmethod
    def market(protection_bps: int) -> OrderType: ...
    @staticmethod
    def stop_market(trigger: _Price, protection_bps: int) -> OrderType: ...
    @staticmethod
    def stop_limit(*, trigger: _Price, price: _Price) -> OrderType: ...
    @staticmethod
    def oco(*, price: _Price, trigger: _Price) -> OrderType:
        """Rests at `price`, and becomes a market order when the market trades at `trigger`."""
    @staticmethod
    def block_deal(price: _Price) -> OrderType: ...
    def __eq__(self, other: object, /) -> bool: ...

@final
class Order:
    """A new order: a limit order at `price`, unless that is an `OrderType`. An `id` can be used once a trading day.

    Unless told otherwise it is a lean, non-persistent day order for the configured account.
    """

    id: Final[int]
    instrument: Final[InstrumentId]
    side: Final[_Side]
    qty: Final[int]
    price: Final[Decimal | None]
    order_type: Final[OrderType]
    tif: Final[_Tif]
    max_show: Final[int | None]
    persistent: Final[bool]
    book_or_cancel: Final[bool]
    def __new__(
        cls,
        id: int,
        instrument: _Instrument,
        side: _Side,
        qty: int,
        price: _Price | OrderType,
        *,
        tif: _Tif | None = None,
        persistent: bool = False,
        standard: bool = False,
        book_or_cancel: bool = False,
        rollover: bool = False,
        convertible: bool = False,
        max_show: int | None = None,
        self_trade: _SelfTrade | None = None,
        lending: Literal["recall", "early_return"] | None = None,
        client: str | None = None,
        profile: str | None = None,
        session: str | None = None,
    ) -> Self: ...

@final
class OrderLeg:
    def __new__(cls, instrument: _Instrument, side: _Side, qty: int, price: _Price | OrderType) -> Self: ...

@final
class Quote:
    """A bid and an offer, each as (qty, price)."""

    def __new__(
        cls, instrument: _Instrument, bid: tuple[int, _Price] | None = None, offer: tuple[int, _Price] | None = None
    ) -> Self: ...

@final
class Trigger:
    """What makes an armed order go out. A price counts only while the book is good and in continuous trading."""

    @staticmethod
    def fill_of(id: int) -> Trigger: ...
    @staticmethod
    def quote_fill(instrument: _Instrument, side: _Side) -> Trigger: ...
    @staticmethod
    def bid_at_or_above(instrument: _Instrument, level: _Price) -> Trigger: ...
    @staticmethod
    def bid_at_or_below(instrument: _Instrument, level: _Price) -> Trigger: ...
    @staticmethod
    def offer_at_or_above(instrument: _Instrument, level: _Price) -> Trigger: ...
    @staticmethod
    def offer_at_or_below(instrument: _Instrument, level: _Price) -> Trigger: ...

@final
class Service:
    """A request that is answered by `Done`, `SessionList`, `DebtQuote`, `Refused` or `Rejected` with its `id`."""

    @staticmethod
    def session_list(id: int) -> Service: ...
    @staticmethod
    def debt_at_price(id: int, instrument: _Instrument, qty: int, price: _Price) -> Service: ...
    @staticmethod
    def debt_at_yield(id: int, instrument: _Instrument, qty: int, percent: _Price) -> Service: ...
    @staticmethod
    def subscribe(id: int, broadcast: _Broadcast) -> Service: ...
    @staticmethod
    def unsubscribe(id: int, broadcast: _Broadcast) -> Service: ...
    @staticmethod
    def listener_history(id: int, session_id: int, partition: int) -> Service: ...
    @staticmethod
    def log_out_trader(id: int, trader_id: int) -> Service: ...
    @staticmethod
    def log_on_trader(id: int, trader_id: int) -> Service: ...

@final
class MassCancel:
    """The exchange's own mass cancellation. It touches only the session that sends it, unless told otherwise."""

    @staticmethod
    def orders(id: int, product: int) -> MassCancel: ...
    @staticmethod
    def instrument(id: int, instrument: _Instrument) -> MassCancel: ...
    @staticmethod
    def quotes(id: int, product: int) -> MassCancel: ...
    def trader_id(self, trader_id: int) -> MassCancel: ...
    def session_id(self, session_id: int) -> MassCancel: ...
    def all_sessions(self) -> MassCancel: ...

@final
class Instrument:
    id: Final[InstrumentId]
    symbol: Final[str]
    segment: Final[str]
    partition: Final[int]
    product: Final[int]
    tick: Final[Decimal]
    lot: Final[int]
    max_qty: Final[int | None]
    band: Final[tuple[Decimal, Decimal] | None]
    close: Final[Decimal | None]
    """The previous close of a scrip, or the base price of a contract."""
    multiplier: Final[Fraction | None]
    is_tradable: Final[bool]
    why_not_tradable: Final[str | None]
    is_reserved_strike: Final[bool]
    underlying: Final[str | None]
    expiry: Final[date | None]
    strike: Final[Decimal | None]
    option_type: Final[Literal["call", "put"] | None]
    legs: Final[list[Leg]]

@final
class Leg:
    instrument: Final[InstrumentId]
    side: Final[_Side]
    ratio: Final[int]

@final
class Book:
    """An instrument's book at the end of a matching event. It is a copy, and never changes."""

    instrument: Final[InstrumentId]
    is_stale: Final[bool]
    """Whether it may be wrong: a message is missing, the feed is silent, or no snapshot has come yet."""
    bids: Final[list[Level]]
    offers: Final[list[Level]]
    own_orders: Final[list[OwnOrder]]
    phase: Final[str | None]
    """Such as `continuous`."""
    is_halted: Final[bool]
    last_price: Final[Decimal | None]
    last_qty: Final[int | None]
    band: Final[tuple[Decimal, Decimal] | None]
    protection_range: Final[tuple[Decimal, Decimal] | None]
    close: Final[Decimal | None]
    previous_close: Final[Decimal | None]
    auction: Final[tuple[Decimal, int] | None]
    """The price at which the auction would clear now, and the quantity that would trade."""
    exchange_time_ns: Final[int]
    def best_without_own(self, side: _Side) -> tuple[Decimal, int] | None:
        """The best price, and the quantity there, if the strategy's own orders are left out."""
    def stated_best(self, side: _Side) -> Decimal | None:
        """The best price as the exchange states it, in an auction that is not crossed or while it shows no orders."""

@final
class Level:
    price: Final[Decimal]
    qty: Final[int]
    orders: Final[int]
    own_qty: Final[int]

@final
class OwnOrder:
    id: Final[int]
    side: Final[_Side]
    price: Final[Decimal]
    qty: Final[int]
    qty_ahead: Final[int]

@final
class Status:
    mode: Final[_Mode]
    open_orders: Final[list[OpenOrder]]
    strategy_positions: Final[list[tuple[InstrumentId, int]]]
    """Those that are not flat. Long is positive."""
    firm_positions: Final[list[tuple[InstrumentId, int]]]
    def strategy_position(self, instrument: _Instrument) -> int: ...

@final
class OpenOrder:
    id: Final[int]
    instrument: Final[InstrumentId]
    side: Final[_Side]
    qty: Final[int]
    leaves: Final[int]
    price: Final[Decimal | None]
    accepted: Final[bool]
    persistent: Final[bool]
    quote: Final[bool]
    client: Final[str | None]

@final
class Throttle:
    free: Final[int]
    """How many orders or replaces would go out now."""
    next_free_in: Final[float | None]

@final
class Refusal:
    reason: Final[str]
    scope: Final[str | None]
    limit: Final[Decimal | int | None]
    would_be: Final[Decimal | int | None]
    text: Final[str]

@final
class ListedSession:
    session_id: Final[int]
    lf: Final[bool]
    sub_mode: Final[int | None]

@final
class Journal:
    """One day's journals, by default the latest, from a configuration file or a state folder.

    A table is a dict of lists, merged by time, that `pandas.DataFrame` and `polars.DataFrame` take. It starts with
    `time_ns`, `session`, `segment` and `strategy`. A cell that does not apply is None, or 0 for `id` and `instrument`.
    """

    day: Final[date]
    sessions: Final[list[str]]
    def __new__(cls, path: _Path, day: date | str | None = None) -> Self: ...
    def days(self) -> list[date]:
        """Every day that the folder has."""
    def requests(self) -> dict[str, list[Any]]:
        """What was sent, with a row for each leg or side of a quote.

        It adds `cmd`, `id`, `instrument`, `side`, `qty`, `price`, `trigger`, `tif`, `client` and `by_engine`.
        """
    def events(self, *kinds: str) -> dict[str, list[Any]]:
        """What the strategies were told: all of it, or these kinds, such as `fill` and `quote_fill`.

        It adds `seq`, `kind`, `id`, `instrument`, `side`, `qty`, `price`, `leaves`, `client`, `reason`, `text`, and
        every field of the event as `json`.
        """

@final
class Backtest:
    """The real engine, limits, throttle and journal against the simulated exchange, on fake time.

    Time passes only while `router` waits or polls, and the router closes when the market ends.

    config: A configuration file, whose passwords and state folder are left alone. By default, `boltline init`'s.
    strategy: The `[[strategy]]` whose router is wanted. By default, the first.
    recording: A pcap from `boltline feed record`. By default, the simulator's own market.
    liquidity, seed, start_ns: The instruments that trade in the simulator's own market, its seed, and when it opens.
    duration: By default the whole recording, or else a minute.
    latency: To the exchange and from it. By default 50 microseconds each.
    throttle: Each session's, as (messages, window_ms). By default (1000, 1000).
    folder: Where to keep the journals. It must be new, empty or an earlier backtest's. By default they are temporary.
    """

    router: Final[Router]
    def __new__(
        cls,
        config: _Path | None = None,
        *,
        strategy: str | None = None,
        recording: _Path | None = None,
        liquidity: Sequence[_Instrument] | None = None,
        seed: int | None = None,
        start_ns: int | None = None,
        duration: _Span | None = None,
        latency: tuple[_Span, _Span] | None = None,
        throttle: tuple[int, int] | None = None,
        high_frequency: bool = False,
        folder: _Path | None = None,
    ) -> Self: ...
    def finish(self) -> Outcome:
        """Ends the backtest if it has not ended, and reads the outcome from its journals. Call it once."""

@final
class Outcome:
    """What a backtest came to. It prints as a short summary."""

    profit: Final[Decimal]
    """What the fills made, with open positions at their marks. It is before charges."""
    positions: Final[list[Position]]
    fills: Final[list[Fill]]
    refusals: Final[list[tuple[str, int]]]
    """How many requests the engine stopped for each reason, commonest first."""
    rejects: Final[int]
    throttles: Final[list[ThrottleUse]]
    curve: Final[list[Point]]
    """At most 1,024 moments, evenly spaced."""
    messages: Final[int]
    """How many of the recording's messages were played."""
    gaps: Final[int]
    """How many times the recording lost a product's books. What traded meanwhile filled nothing."""
    warnings: Final[list[str]]
    start_ns: Final[int]
    end_ns: Final[int]
    folder: Final[Path | None]
    def report(self) -> str:
        """A page of HTML that needs no other file, with plots of the profit, the positions and the throttle."""
    def write_report(self, path: _Path) -> None: ...

@final
class Fill:
    time_ns: Final[int]
    id: Final[int]
    is_quote: Final[bool]
    instrument: Final[InstrumentId]
    side: Final[_Side]
    qty: Final[int]
    price: Final[Decimal]

@final
class Position:
    instrument: Final[InstrumentId]
    symbol: Final[str]
    qty: Final[int]
    bought: Final[int]
    sold: Final[int]
    mark: Final[Decimal]
    profit: Final[Decimal]

@final
class ThrottleUse:
    session: Final[str]
    requests: Final[int]
    peak: Final[int]
    """The most that it sent in any one window."""
    limit: Final[int]
    window_ms: Final[int]

@final
class Point:
    time_ns: Final[int]
    profit: Final[Decimal]
    requests: Final[int]
    """The most that any session had in its window since the point before."""
