"""Books, and orders that the engine sends by itself."""

from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from boltline import Error, Order, Router, Trigger, events

from desk import ASTER, CALL, GROVE_FUTURE, Simulator, book_when, expect


@pytest.fixture
def sim(tmp_path: Path) -> Iterator[Simulator]:
    simulator = Simulator(tmp_path / "desk", "--feed", "--no-liquidity")
    yield simulator
    simulator.stop()


def wait_for_good_books(router: Router, *instruments: int) -> None:
    """Orders are refused until then."""
    for instrument in instruments:
        router.watch(instrument)
        book_when(router, instrument, lambda _: True)


def test_a_book_shows_the_strategys_place_in_the_queue(any_router: Router, sim: Simulator) -> None:
    router = any_router
    wait_for_good_books(router, ASTER)
    router.watch(ASTER, depth=2)
    for price in ("999.95", "999.90", "999.85"):
        sim.act(f"outside {ASTER} buy 7 {price}")
    router.place(Order(1, ASTER, "buy", 3, "999.95"))
    book = book_when(router, ASTER, lambda book: book.own_orders)

    levels = [(level.price, level.qty, level.orders, level.own_qty) for level in book.bids]
    assert levels == [(Decimal("999.95"), 10, 2, 3), (Decimal("999.90"), 7, 1, 0)]
    assert [(own.id, own.side, own.qty, own.qty_ahead) for own in book.own_orders] == [(1, "buy", 3, 7)]
    assert (book.best_without_own("buy"), book.best_without_own("sell")) == ((Decimal("999.95"), 7), None)
    assert (book.offers, book.phase) == ([], "continuous")
    assert len(router.fetch_book(ASTER, 10).bids) == 3

    router.unwatch(ASTER)
    assert router.book(ASTER) is None


def test_the_markets_trades_come_if_they_are_asked_for(router: Router, sim: Simulator) -> None:
    router.watch(ASTER, trades=True)
    sim.act(f"outside {ASTER} buy 7 1000")
    book_when(router, ASTER, lambda book: book.bids)
    sim.act(f"outside {ASTER} sell 2 1000")
    trade = expect(router, events.MarketTrade)
    assert (trade.aggressor, trade.qty, trade.price) == ("sell", 2, Decimal(1000))


def test_watching_what_no_feed_has_is_an_error(router: Router) -> None:
    with pytest.raises(Error, match="12345"):
        router.watch(12345)


def test_a_fill_fires_a_hedge_in_its_ratio(any_router: Router, sim: Simulator) -> None:
    router = any_router
    wait_for_good_books(router, CALL, GROVE_FUTURE)
    sim.act(f"outside {CALL} sell 80 450")
    sim.act(f"outside {GROVE_FUTURE} buy 100 50000")
    router.arm(Order(2, GROVE_FUTURE, "sell", 100, 50000, tif="ioc"), Trigger.fill_of(1), ratio=(1, 2))
    expect(router, events.Armed)
    router.place(Order(1, CALL, "buy", 80, 450))
    assert expect(router, events.Fired).qty == 40
    assert expect(router, events.Fill, lambda fill: fill.id == 2).qty == 40


def test_a_price_fires_only_the_order_that_waits_for_it(router: Router, sim: Simulator) -> None:
    wait_for_good_books(router, ASTER)
    router.arm(Order(1, ASTER, "buy", 1, 990), Trigger.offer_at_or_above(ASTER, 1001))
    router.arm(Order(2, ASTER, "buy", 1, 990), Trigger.offer_at_or_below(ASTER, 1001))
    expect(router, events.Armed, lambda armed: armed.id == 2)
    sim.act(f"outside {ASTER} sell 1 1000")
    assert expect(router, events.Fired).id == 2
    router.cancel(1)
    assert expect(router, events.Disarmed).reason == "requested"


def test_an_armed_order_expires(router: Router) -> None:
    wait_for_good_books(router, ASTER)
    router.arm(Order(1, ASTER, "buy", 1, 990), Trigger.quote_fill(ASTER, "sell"), expires_in=timedelta(milliseconds=5))
    assert expect(router, events.Disarmed).reason == "expired"


def test_an_instrument_has_the_masters_terms(router: Router) -> None:
    call = router.instrument(CALL)
    assert call is not None
    assert (call.tick, call.lot, call.strike, call.option_type) == (Decimal("0.05"), 20, Decimal(50000), "call")
    assert (call.underlying, call.multiplier, call.expiry and call.expiry.month) == ("GROVE", Fraction(1), 11)
    assert (router.session_in(call.segment), router.session_in("currency")) == ("s2", None)
    assert call.id in [listed.id for listed in router.instruments()]
    assert router.instrument(f"equity:{CALL}") is None
