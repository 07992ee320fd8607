"""A running `boltline sim`, and ways to wait for what it causes."""

import json
import os
import re
import subprocess
import time
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import TypeVar

from boltline import Book, Router, events

BOLTLINE = os.environ.get("BOLTLINE", "boltline")
ROOT = Path(__file__).parents[2]
PATIENCE_S = 60

ASTER = 990001
BOND = 990009
GROVE_FUTURE = 9900001
CALL = 9900003
PUT = 9900004
EQUITY = "s1"
DERIVATIVES = "s2"

E = TypeVar("E", bound=events.Event)


class Simulator:
    """The exchange, and the configuration that it wrote for itself."""

    def __init__(self, folder: Path, *options: str) -> None:
        command = [BOLTLINE, "sim", "--port", "0", "--write-config", str(folder), *options]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self._read_to("Listening")
        self.config = folder / "boltline.toml"
        # A busy machine must not look like a dead peer.
        self.edit(r"heartbeat_ms = \d+", "heartbeat_ms = 20000\ntimeout_ms = 30000")
        self.edit(r"\[\[feed]]", "[[feed]]\nsilence_ms = 60000")

    def edit(self, pattern: str, replacement: str) -> None:
        self.config.write_text(re.sub(pattern, replacement, self.config.read_text()))

    def configure(self, toml: str) -> None:
        self.config.write_text(f"{self.config.read_text()}\n{toml}\n")

    def act(self, action: str) -> None:
        print(action, file=self._process.stdin, flush=True)
        self._read_to(action.split()[0])

    def stop(self) -> None:
        self._process.communicate("quit\n")

    def _read_to(self, word: str) -> None:
        assert any(word in line for line in self._process.stdout or ()), f"the simulator never said {word}"


def expect(router: Router, kind: type[E], holds: Callable[[E], object] = lambda _: True) -> E:
    """Reads on to such an event. Each on the way must agree with its JSON."""
    seen, deadline = [], time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline and (event := router.wait(PATIENCE_S)):
        assert_agrees_with_json(event)
        if isinstance(event, kind) and holds(event):
            return event
        seen.append(event)
    raise AssertionError(f"no such {kind.__name__} came, only {seen}")


def assert_agrees_with_json(event: events.Event) -> None:
    fields = json.loads(event.to_json())
    assert fields.pop("event") == event.kind
    for name, expected in fields.items():
        value = getattr(event, name)
        if isinstance(value, Decimal | int) and isinstance(expected, str):
            assert value == Decimal(expected), name
        elif not isinstance(expected, dict | list):
            assert value == expected, name


def make_ready(router: Router) -> Router:
    waiting = set(router.session_names())
    while waiting:
        waiting.discard(expect(router, events.Ready).session)
    return router


def book_when(router: Router, instrument: int, holds: Callable[[Book], object]) -> Book:
    while not ((book := router.book(instrument)) and not book.is_stale and holds(book)):
        expect(router, events.Book)
    return book
