"""A journal's columns."""

import json
from decimal import Decimal
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
from boltline import ConfigError, Journal, Order, Quote, Router, events

from desk import BOND, CALL, Simulator, expect

# A float cannot hold it.
LARGE_ID = 2**53 + 1


@pytest.fixture
def journal(router: Router, sim: Simulator) -> Journal:
    sim.act(f"outside {CALL} sell 20 440.05")
    router.quote(1, [Quote(CALL, (20, "440.05"), (20, 460))])
    expect(router, events.QuoteFill)
    sim.act(f"outside {BOND} sell 100 99.5025")
    router.place(Order(LARGE_ID, BOND, "buy", 200, "99.5025"))
    expect(router, events.Fill)
    router.cancel(LARGE_ID)
    expect(router, events.Cancelled)
    router.close()
    return Journal(sim.config)


def test_requests_have_a_row_for_each_side(journal: Journal) -> None:
    table = journal.requests()
    rows = list(zip(*(table[name] for name in ("cmd", "id", "instrument", "side", "qty", "price")), strict=True))
    assert rows[:4] == [
        ("quote", 1, CALL, "buy", 20, Decimal("440.05")),
        ("quote", 1, CALL, "sell", 20, Decimal(460)),
        ("new", LARGE_ID, BOND, "buy", 200, Decimal("99.5025")),
        ("cancel", LARGE_ID, 0, None, None, None),
    ]


def test_events_are_merged_by_time_and_chosen_by_kind(journal: Journal) -> None:
    fills = journal.events("fill", "quote_fill")
    assert (fills["kind"], fills["session"], fills["leaves"]) == (["quote_fill", "fill"], ["s2", "s1"], [0, 100])
    assert json.loads(fills["json"][1])["price"] == "99.5025"
    with pytest.raises(ValueError, match='"fills" is not a kind of event'):
        journal.events("fills")


def test_pandas_and_polars_keep_ids_and_prices_exact(journal: Journal) -> None:
    expected = [[1, Decimal("440.05")], [LARGE_ID, Decimal("99.5025")]]
    in_pandas = pd.DataFrame(journal.events()).query("kind in ('fill', 'quote_fill')")
    assert in_pandas[["id", "price"]].to_numpy().tolist() == expected
    in_polars = pl.DataFrame(journal.events()).filter(pl.col("kind").is_in(["fill", "quote_fill"]))
    assert [list(row) for row in in_polars.select("id", "price").rows()] == expected
    assert pl.DataFrame(journal.requests()).height == len(pd.DataFrame(journal.requests())) >= 4


def test_a_day_is_chosen_from_those_in_the_state_folder(journal: Journal, sim: Simulator, tmp_path: Path) -> None:
    state = sim.config.parent / "state"
    assert Journal(state, journal.day).days() == [journal.day]
    with pytest.raises(ConfigError, match="has no journal of 2020-01-01"):
        Journal(state, "2020-01-01")
    with pytest.raises(ConfigError, match="has no journal"):
        Journal(tmp_path)
