"""Prices are exact, and a wrong argument is an exception that names its cause."""

import pickle
from collections.abc import Callable
from decimal import Decimal, localcontext
from typing import Any

import pytest
from boltline import InstrumentId, Order, OrderLeg, OrderType, Quote, Router, Trigger, events

from desk import ASTER, CALL, expect


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("1066.05", "1066.05"),
        (1066.05, "1066.05"),
        (1066, "1066.00"),
        (Decimal("1066.0500000000000"), "1066.05"),
        (Decimal("1.1E+3"), "1100.00"),
        (Decimal("1E-8"), "0.00000001"),
        ("-92233720368.54775807", "-92233720368.54775807"),
    ],
)
def test_a_price_is_exact_whatever_the_decimal_context(given: Decimal | str | float, expected: str) -> None:
    with localcontext(prec=2):
        assert f"{Order(1, ASTER, 'buy', 1, given).price:f}" == expected


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (0.1 + 0.2, "more than 8 decimals"),
        ("0.000000001", "more than 8 decimals"),
        (float("nan"), "not a number"),
        (Decimal("Infinity"), "not a number"),
        (Decimal("1E+999999999999"), "not a number"),
        ("1,000", "not a number"),
        (10**30, "too large"),
        (1e300, "too large"),
    ],
)
def test_a_price_is_never_rounded(given: Decimal | str | float, cause: str) -> None:
    with pytest.raises(ValueError, match=cause):
        Order(1, ASTER, "buy", 1, given)


@pytest.mark.parametrize(
    "send",
    [
        lambda router, price: router.place(Order(1, ASTER, "buy", 1, price)),
        lambda router, price: router.place(Order(1, ASTER, "buy", 1, OrderType.stop_market(price, 50))),
        lambda router, price: router.declare(Quote(ASTER, offer=(1, price))),
        lambda router, price: router.quote(1, [Quote(ASTER, bid=(1, price))]),
        lambda router, price: router.place_multi_leg(1, [OrderLeg(ASTER, "buy", 1, price)] * 2),
        lambda router, price: router.arm(Order(1, ASTER, "buy", 1, 990), Trigger.bid_at_or_above(ASTER, price)),
        lambda router, price: router.set_reference_prices({ASTER: price}),
    ],
)
def test_a_float_must_be_on_the_tick(router: Router, send: Callable[[Router, float], object]) -> None:
    with pytest.raises(ValueError, match=r"1000\.03 is not on the tick of 990001, 0\.05"):
        send(router, 1000.03)
    assert router.status().open_orders == []
    send(router, 1000.05)


def test_the_engine_refuses_an_exact_price_or_a_replace_off_the_tick(router: Router) -> None:
    router.place(Order(1, ASTER, "buy", 1, "1000.03"))
    refused = expect(router, events.Refused)
    assert (refused.limit, refused.would_be) == (Decimal("0.05"), Decimal("1000.03"))
    router.place(Order(1, ASTER, "buy", 1, 1000.05))
    router.replace(1, 1, 1000.03)
    assert expect(router, events.Refused).reason == refused.reason


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"id": -1}, OverflowError, "negative"),
        ({"instrument": "ASTER"}, ValueError, "not an instrument id"),
        ({"instrument": 1.0}, TypeError, "not float"),
        ({"side": "long"}, ValueError, "`buy` or `sell`"),
        ({"qty": 1.5}, TypeError, "float"),
        ({"price": True}, TypeError, "not bool"),
        ({"price": None}, TypeError, "not NoneType"),
        ({"tif": "gtc"}, ValueError, "`ioc`"),
        ({"client": "k 1"}, ValueError, "k 1"),
    ],
)
def test_a_wrong_term_of_an_order_is_named(change: dict[str, Any], error: type[Exception], cause: str) -> None:
    terms: dict[str, Any] = {"id": 1, "instrument": ASTER, "side": "buy", "qty": 1, "price": 1000}
    with pytest.raises(error, match=cause):
        Order(**terms | change)


def test_a_wrong_name_or_time_is_named(router: Router) -> None:
    with pytest.raises(ValueError, match='no session "eq9": the configuration has s1, s2'):
        router.place(Order(1, ASTER, "buy", 1, 990, session="eq9"))
    with pytest.raises(ValueError, match='no profile "house"'):
        router.declare(Quote(CALL), profile="house")
    with pytest.raises(ValueError, match="NaN"):
        router.wait(float("nan"))
    with pytest.raises(ValueError, match="would cancel nothing"):
        router.cancel_all(orders_only=True, quotes_only=True)


def test_the_engine_refuses_sizes_that_it_cannot_send(router: Router) -> None:
    router.place(Order(1, ASTER, "buy", 2**62, 990))
    router.quote(2, [Quote(CALL, (20, 440))] * 300)
    router.place_multi_leg(3, [])
    assert {expect(router, events.Refused).id for _ in range(3)} == {1, 2, 3}


def test_an_instruments_id_keeps_its_segment() -> None:
    copy = pickle.loads(pickle.dumps(InstrumentId(ASTER, "equity")))
    assert Order(1, copy, "buy", 1, 990).instrument.segment == "equity"
    assert Order(1, int(copy), "buy", 1, 990).instrument.segment is None
