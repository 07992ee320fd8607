"""Quotes one lot at the best bid and offer of one instrument, and keeps a hedge armed on each side's fill.

It shows the API, and is not a way to make money.
"""

import argparse
import itertools
import sys
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Literal

import boltline
from boltline import Backtest, Engine, Instrument, Order, Quote, Router, Trigger, events

Side = Literal["buy", "sell"]
SIGN: dict[Side, int] = {"buy": 1, "sell": -1}
HEDGE_TICKS = 3  # How far through the book a hedge is priced.
PAUSE_NS = 100_000_000  # How long to stay out after a refusal or a disarming, and to wait for the last fills.


@dataclass
class Hedge:
    id: int
    price: Decimal
    is_armed: bool  # The engine has said that it is armed, or that the one it has replaced was.


def choose(router: Router) -> tuple[Instrument, Instrument]:
    """The first future or share that a session trades, and another future of its underlying and lot, or else itself."""
    usable = [it for it in router.instruments() if it.is_tradable and it.close and not it.option_type and not it.legs]
    usable = sorted((it for it in usable if router.session_in(it.segment)), key=lambda it: it.expiry is None)
    if not usable:
        sys.exit("error: the configuration has no instrument to quote")
    quoted, *others = usable
    twins = (it for it in others if it.expiry and (it.underlying, it.lot) == (quoted.underlying, quoted.lot))
    return quoted, next(twins, quoted)


class Quoter:
    """It takes a router, and does not know whether that is live or a backtest's."""

    def __init__(self, router: Router) -> None:
        self.router = router
        self.quoted, self.hedged = choose(router)
        print(f"quoting {self.quoted.symbol}, hedging in {self.hedged.symbol}")
        self.ids = itertools.count(router.now_ns() // 1000)  # An id can be used once a day, also across restarts.
        self.hedges: dict[Side, Hedge] = {}  # By the side of the quote.
        self.is_quoting = False
        self.paused_until_ns = 0
        self.positions: Counter[int] = Counter()
        self.guesses: dict[int, Decimal] = {}
        status = router.status()  # An earlier run may have left positions.
        while event := router.poll_before(status):
            self.hear(event)
        self.mode = status.mode
        self.positions = Counter(dict(status.strategy_positions))
        try:
            router.watch(self.quoted)
            router.watch(self.hedged)
        except boltline.ConfigError as why:
            print(f"no book, so the close and then its own fills stand in for it: {why}")
            self.guesses = {it.id: it.close // it.tick * it.tick for it in (self.quoted, self.hedged) if it.close}

    def run(self, seconds: float) -> None:
        """Trades until the time is up, the router closes or Ctrl-C is pressed."""
        router, end_ns = self.router, self.router.now_ns() + int(seconds * 1e9)
        with suppress(boltline.ClosedError):
            with suppress(KeyboardInterrupt):
                while router.now_ns() < end_ns and not router.is_closed():
                    if self.hear(router.wait(0.1)):
                        self.update()
            router.declare(Quote(self.quoted))
            end_ns = router.now_ns() + PAUSE_NS
            while router.now_ns() < end_ns and not router.is_closed():
                self.hear(router.wait(0.02))
        for it in {self.quoted.id: self.quoted, self.hedged.id: self.hedged}.values():
            print(f"position {self.positions[it.id]} in {it.symbol}")

    def hear(self, event: events.Event | None) -> bool:
        """Says whether the quote or the hedges may need to change."""
        match event:
            case None | events.Ready() | events.Book():
                pass
            case events.Mode():
                self.mode = event.mode
            case events.QuoteFill() | events.Fill():
                self.positions[event.instrument] += SIGN[event.side] * event.qty
                if self.guesses:
                    self.guesses[event.instrument] = event.price
                print(f"{event.side:>4} {event.qty} of {event.instrument} at {event.price}")
                return False  # A side that has filled is quoted again only after its hedge's `Fired`.
            case events.Armed():
                for hedge in self.hedges.values():
                    hedge.is_armed |= hedge.id == event.id
            case events.Fired():
                self.forget(event.id)
            case events.Disarmed() if any(hedge.id == event.id for hedge in self.hedges.values()):
                self.forget(event.id)
                self.paused_until_ns = self.router.now_ns() + PAUSE_NS
            case events.Refused(cmd="cancel"):
                return False  # A hedge that could not be cancelled has ended already.
            case events.Refused() | events.QuoteRefused() | events.Rejected() | events.Down():
                if isinstance(event, events.Refused):
                    self.forget(event.id)
                self.paused_until_ns = self.router.now_ns() + PAUSE_NS
                print(f"{event.kind}: {event.text}")
            case _:
                return False
        return True

    def forget(self, id: int) -> None:
        self.hedges = {side: hedge for side, hedge in self.hedges.items() if hedge.id != id}

    def best(self, instrument: Instrument) -> dict[Side, Decimal] | None:
        """The best bid and offer of other members, while the book is good."""
        if self.guesses:
            return {side: self.guesses[instrument.id] - sign * instrument.tick for side, sign in SIGN.items()}
        book = self.router.book(instrument)
        if book and not book.is_stale and not book.is_halted and book.phase == "continuous":
            bid, offer = book.best_without_own("buy"), book.best_without_own("sell")
            if bid and offer and bid[0] < offer[0]:
                return {"buy": bid[0], "sell": offer[0]}
        return None

    def update(self) -> None:
        """Quotes a side only while both books are good and its hedge is armed. A side that is left out is pulled."""
        router, lot = self.router, self.quoted.lot
        is_ready = router.is_ready(router.session_in(self.quoted.segment) or "")
        best, exits = self.best(self.quoted), self.best(self.hedged)
        sides = {}
        if best and exits and is_ready and self.mode == "active" and router.now_ns() >= self.paused_until_ns:
            for side, price in exits.items():
                self.arm(side, price)
            sides = {side: (lot, best[side]) for side, hedge in self.hedges.items() if hedge.is_armed}
        if sides or self.is_quoting:
            router.declare(Quote(self.quoted, bid=sides.get("buy"), offer=sides.get("sell")))
        self.is_quoting = bool(sides)

    def arm(self, side: Side, best: Decimal) -> None:
        """A bid's fill is hedged by a sale into the bids. One batch moves a hedge, so that no fill finds it missing."""
        old, through = self.hedges.get(side), HEDGE_TICKS * self.hedged.tick
        price = best - SIGN[side] * through
        if old and abs(old.price - price) < through:
            return
        order = Order(
            next(self.ids), self.hedged, "sell" if side == "buy" else "buy", self.hedged.lot, price, tif="ioc"
        )
        with self.router.batch():
            if old:
                self.router.cancel(old.id)
            self.router.arm(order, Trigger.quote_fill(self.quoted, side))
        self.hedges[side] = Hedge(order.id, price, is_armed=bool(old and old.is_armed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mode", choices=["backtest", "trade"], help="trade logs on to the configuration's gateways")
    parser.add_argument("config", nargs="?", type=Path, help="a backtest has a made-up one if none is named")
    parser.add_argument("--seconds", type=int, default=10, help="how long to quote (default: 10)")
    parser.add_argument("--recording", type=Path, help="backtest on a pcap from `boltline feed record`")
    args = parser.parse_args()
    if args.mode == "backtest":
        backtest = Backtest(args.config, recording=args.recording, duration=args.seconds + 1, folder="backtest")
        Quoter(backtest.router).run(args.seconds)
        outcome = backtest.finish()
        outcome.write_report("backtest/report.html")
        print(f"\n{outcome}\nWrote backtest/report.html")
    elif args.config and not args.recording:
        with Engine.start(args.config) as engine, engine.router() as router:
            Quoter(router).run(args.seconds)
    else:
        parser.error("trade needs a configuration, and takes no recording")


if __name__ == "__main__":
    try:
        main()
    except boltline.Error as error:
        sys.exit(f"error: {error}")
