"""The quoting example, and the code in docs/python.md."""

import re
import runpy
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path

import pytest
from boltline import Backtest, Journal, Order, Router, Trigger

from desk import BOLTLINE, ROOT, Simulator

QUOTER = [sys.executable, "-u", str(ROOT / "examples/python/quoter.py")]


def backtest(folder: Path, *arguments: str) -> str:
    return subprocess.check_output([*QUOTER, "backtest", *arguments], cwd=folder, text=True)


def test_each_quote_fill_is_hedged_the_other_way_in_the_next_future(tmp_path: Path) -> None:
    said = backtest(tmp_path)
    assert said == backtest(tmp_path)
    assert "<svg" in (tmp_path / "backtest/report.html").read_text()

    journal = Journal(tmp_path / "backtest")
    fills, sent = journal.events("quote_fill"), journal.requests()
    rows = zip(sent["cmd"], sent["instrument"], sent["side"], sent["qty"], sent["tif"], strict=True)
    hedges = [row[1:] for row in rows if row[0] == "new"]
    assert set(fills["side"]) == {"buy", "sell"}
    assert hedges == [(9900002, "sell" if side == "buy" else "buy", 20, "ioc") for side in fills["side"]]
    assert f"position {20 * (fills['side'].count('buy') - fills['side'].count('sell'))} in GROVE60NOVFUT" in said


class Spy:
    """A router that notes how hedges are moved, and can put their prices off the tick."""

    def __init__(self, router: Router, error: Decimal) -> None:
        self.router, self.error, self.calls = router, error, ""

    def __getattr__(self, name: str) -> object:
        return getattr(self.router, name)

    @contextmanager
    def batch(self) -> Iterator[None]:
        self.calls += "("
        with self.router.batch():
            yield
        self.calls += ")"

    def cancel(self, id: int) -> None:
        self.calls += "c"
        self.router.cancel(id)

    def arm(self, order: Order, trigger: Trigger) -> None:
        self.calls += "a"
        assert order.price
        moved = Order(order.id, order.instrument, order.side, order.qty, order.price + self.error, tif="ioc")
        self.router.arm(moved, trigger)


def spy_on_the_quoter(error: Decimal) -> tuple[str, int]:
    """The calls that it made, and how many requests reached the exchange."""
    run = Backtest()
    spy = Spy(run.router, error)
    runpy.run_path(QUOTER[-1])["Quoter"](spy).run(20)
    return spy.calls, sum(used.requests for used in run.finish().throttles)


def test_a_hedge_is_cancelled_only_in_the_batch_that_arms_the_next() -> None:
    calls, _ = spy_on_the_quoter(Decimal(0))
    assert calls.count("c") == calls.count("(ca)") > 0


def test_nothing_is_quoted_while_arming_is_refused() -> None:
    calls, requests = spy_on_the_quoter(Decimal("0.01"))
    assert calls.count("a") > 2
    assert requests == 0


@pytest.mark.parametrize("options", [[], ["--options"]])
def test_it_backtests_what_init_writes(tmp_path: Path, options: list[str]) -> None:
    subprocess.check_output([BOLTLINE, "init", *options, tmp_path])
    assert re.search(r"Fills: [1-9]\d*\. Refusals: 0\. Rejects: 0", backtest(tmp_path, "boltline.toml"))


@pytest.mark.parametrize(
    ("options", "hedged"),
    [(["--feed"], 9900002), ([], 9900002), (["--feed", "--session", "600100001:equity"], 990001)],
)
def test_it_hedges_against_the_simulator_until_ctrl_c(tmp_path: Path, options: list[str], hedged: int) -> None:
    sim = Simulator(tmp_path, *options)
    command = [*QUOTER, "trade", str(sim.config), "--seconds", "150"]
    # A shell's background job ignores SIGINT, and a child inherits that unless its parent has a handler.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
            assert child.stdout
            fills = (line for line in child.stdout if f" of {hedged} at " in line)
            assert next(fills) and next(fills)  # noqa: PT018
            child.send_signal(signal.SIGINT)
            assert child.stdout.read().splitlines()[-1].startswith("position ")
        assert child.returncode == 0
    finally:
        signal.signal(signal.SIGINT, earlier)
        sim.stop()
    assert hedged in Journal(sim.config).events("fill")["instrument"]


def test_the_pages_code_runs(tmp_path: Path) -> None:
    backtest(tmp_path)
    code = "\n".join(re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL))
    said = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert said.startswith("bought 1 at ")
    assert "9900002" in said
