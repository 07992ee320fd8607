"""A router on fake time, and what it comes to."""

import signal
import threading
from datetime import timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import pytest
from boltline import Backtest, ClosedError, ConfigError, Journal, Order, Outcome, events

from desk import ASTER, book_when, expect, make_ready


def buy_and_hold(backtest: Backtest) -> Outcome:
    router = make_ready(backtest.router)
    router.watch(ASTER)
    offer = book_when(router, ASTER, lambda book: book.offers).offers[0]
    router.place(Order(1, ASTER, "buy", 1, offer.price + 1))
    router.place(Order(2, ASTER, "buy", 1, "1000.03"))
    assert "fill" in [event.kind for event in router]
    return backtest.finish()


def test_the_outcome_values_a_position_at_its_mark(tmp_path: Path) -> None:
    outcome = buy_and_hold(Backtest(duration=2, liquidity=[ASTER], throttle=(50, 500), folder=tmp_path / "kept"))
    [fill], [position] = outcome.fills, outcome.positions
    assert (fill.id, fill.instrument, fill.side, fill.qty, fill.is_quote) == (1, ASTER, "buy", 1, False)
    assert (position.symbol, position.qty, position.bought, position.sold) == ("ASTER", 1, 1, 0)
    assert outcome.profit == outcome.curve[-1].profit == (position.mark - fill.price).quantize(Decimal("0.01"))
    assert [count for _, count in outcome.refusals] == [1]
    assert [(used.requests, used.limit, used.window_ms) for used in outcome.throttles] == [(1, 50, 500), (0, 50, 500)]
    assert outcome.folder
    assert Journal(outcome.folder).events("fill")["price"] == [fill.price]

    outcome.write_report(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text() == outcome.report()
    assert "<svg" in outcome.report()
    assert "ASTER" in str(outcome)


def test_the_same_seed_gives_the_same_journal(tmp_path: Path) -> None:
    def journals(name: str, seed: int) -> list[bytes]:
        buy_and_hold(Backtest(duration=1, seed=seed, folder=tmp_path / name))
        return [path.read_bytes() for path in sorted((tmp_path / name).rglob("*.journal"))]

    assert journals("first", 7) == journals("second", 7) != journals("third", 8)


def test_fake_time_passes_by_the_timeout_and_the_latency() -> None:
    start_ns = 1_786_500_000 * 10**9
    router = Backtest(start_ns=start_ns, latency=(0.003, timedelta(milliseconds=4))).router
    assert router.now_ns() == start_ns
    make_ready(router)
    while router.wait(1):
        pass
    before_ns = router.now_ns()
    assert (router.wait(1.234), router.now_ns() - before_ns) == (None, 1_234_000_000)

    before_ns = router.now_ns()
    router.place(Order(1, ASTER, "buy", 1, 990))
    assert (expect(router, events.Accepted).time_ns - before_ns) // 10**6 == 7


def test_an_order_takes_a_slot_of_the_throttle_for_a_window() -> None:
    router = Backtest(throttle=(50, 500)).router
    assert not router.is_ready("eq1")
    make_ready(router)
    while router.wait(1):
        pass
    free = router.throttle("eq1").free
    router.place(Order(1, ASTER, "buy", 1, 990))
    expect(router, events.Accepted)
    assert (router.is_ready("eq1"), router.throttle("eq1").free) == (True, free - 1)
    assert router.throttle("eq1").next_free_in == pytest.approx(0.5, abs=0.05)


def test_ctrl_c_ends_a_long_backtest() -> None:
    backtest = Backtest(duration=timedelta(hours=23))
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.1, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):  # noqa: PT012
        timer.start()
        list(backtest.router)
    signal.signal(signal.SIGINT, earlier)
    assert not backtest.router.is_closed()


def test_a_finished_backtest_has_a_closed_router() -> None:
    backtest = Backtest()
    assert backtest.finish().fills == []
    list(backtest.router)
    assert backtest.router.is_closed()
    with pytest.raises(ClosedError):
        backtest.router.status()
    with pytest.raises(ClosedError, match="backtest"):
        backtest.finish()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"config": "absent.toml"}, r"absent\.toml"),
        ({"recording": "absent.pcap"}, r"absent\.pcap"),
        ({"strategy": "maker"}, "maker"),
        ({"duration": float("inf")}, "at most a day"),
        ({"latency": (2, 0)}, "at most a second"),
        ({"start_ns": 2**64 - 1}, "no market opens"),
        ({"liquidity": [12345]}, "12345"),
    ],
)
def test_a_wrong_setting_is_named(settings: dict[str, Any], cause: str) -> None:
    with pytest.raises(ConfigError, match=cause):
        Backtest(**settings)
