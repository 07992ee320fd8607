"""Buys through `boltline run`: bids low, raises the bid, and cancels whatever does not trade.

    python3 trade.py desk/boltline.toml

It needs only the standard library, and `boltline` on the PATH. It shows the protocol, and is not a way to make money.
"""

import argparse
import json
import subprocess
import sys
import time
from decimal import Decimal
from pathlib import Path
from typing import Any, Self

Event = dict[str, Any]


class TradingError(Exception):
    """The engine or the exchange said no, or the engine has gone."""


class Engine:
    """One `boltline run`. Leaving its `with` block logs out, and the exchange then cancels what still rests."""

    def __init__(self, config: Path) -> None:
        pipe = subprocess.PIPE
        self._process = subprocess.Popen(["boltline", "run", config], stdin=pipe, stdout=pipe, encoding="utf-8")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()

    def send(self, cmd: str, **keys: int | str | Decimal) -> None:
        """Writes a command. A price goes as a string, so it stays exact."""
        print(json.dumps({"cmd": cmd, **keys}, default=str), file=self._process.stdin, flush=True)

    def wait_for(self, *kinds: str, order: int | None = None) -> Event:
        """Reads on to an event of one of these kinds, and prints the order's fills on the way."""
        for line in self._process.stdout or ():
            event: Event = json.loads(line)
            kind, is_ours = event["event"], event.get("id") == order
            if is_ours and kind == "fill":
                print(f"bought {event['qty']} at {Decimal(event['price'])}")
            if is_ours and (kind in kinds or (kind == "fill" and event["leaves"] == 0)):
                return event
            if kind == "error" or (is_ours and kind in ("refused", "rejected")):
                raise TradingError(f"{kind}: {event['text']}")
        raise TradingError(f"boltline ended with status {self._process.wait()}")


def buy(engine: Engine, instrument: int, qty: int, low: Decimal, high: Decimal) -> None:
    """Works one order to its end."""
    order = time.time_ns() // 1000  # An id can be used once a day.
    engine.send("new", id=order, instrument=instrument, side="buy", qty=qty, price=low)
    engine.wait_for("accepted", order=order)
    print(f"bidding for {qty} at {low}")

    engine.send("replace", id=order, qty=qty, price=high)
    if engine.wait_for("replaced", "cancelled", order=order)["event"] != "replaced":
        return
    print(f"raised the bid to {high}")

    engine.send("cancel", id=order)
    if engine.wait_for("cancelled", order=order)["event"] == "cancelled":
        print("cancelled the rest")


def main() -> None:
    """Runs the example. The defaults suit ASTER, in the market of `boltline sim`."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("config", type=Path)
    parser.add_argument("--instrument", type=int, default=990001)
    parser.add_argument("--qty", type=int, default=10)
    parser.add_argument("--low", type=Decimal, default="990.00")
    parser.add_argument("--high", type=Decimal, default="1010.00")
    args = parser.parse_args()
    try:
        with Engine(args.config) as engine:
            buy(engine, args.instrument, args.qty, args.low, args.high)
            engine.send("status")
            print(f"position: {engine.wait_for('status')['positions'].get(str(args.instrument), 0)}")
    except (TradingError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
