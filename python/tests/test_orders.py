"""Each request reaches the exchange, and its events come back."""

from decimal import Decimal

import pytest
from boltline import Backtest, MassCancel, Order, OrderLeg, OrderType, Quote, Router, Service, events

from desk import ASTER, BOND, CALL, DERIVATIVES, EQUITY, PUT, Simulator, expect


def test_an_order_is_placed_replaced_filled_and_cancelled(any_router: Router, sim: Simulator) -> None:
    router = any_router
    sim.act(f"outside {ASTER} sell 4 1000.05")
    router.place(Order(1, ASTER, "buy", 10, "990"))
    expect(router, events.Accepted)
    router.replace(1, 12, Decimal("1000.10"))
    fill = expect(router, events.Fill)
    assert (fill.id, fill.instrument, fill.side, fill.qty, fill.leaves) == (1, ASTER, "buy", 4, 8)
    assert (fill.price, fill.instrument.segment, fill.session) == (Decimal("1000.05"), "equity", EQUITY)
    assert repr(fill).startswith("Fill(id=1, instrument=990001, side='buy', qty=4, price=Decimal('1000.05'), ")

    status = router.status()
    assert [(order.id, order.leaves, order.price) for order in status.open_orders] == [(1, 8, Decimal("1000.10"))]
    assert status.strategy_positions == status.firm_positions == [(ASTER, 4)]
    assert status.strategy_position(ASTER) == 4

    router.cancel(1)
    assert expect(router, events.Cancelled).reason == "requested"


def test_an_order_tells_its_terms() -> None:
    stop = OrderType.stop_limit(trigger="1001", price="1002")
    order = Order(7, f"equity:{ASTER}", "sell", 30, stop, tif="session", persistent=True, max_show=10)
    assert (order.id, order.instrument, order.instrument.segment, order.side) == (7, ASTER, "equity", "sell")
    assert (order.qty, order.price, order.order_type, order.tif) == (30, Decimal(1002), stop, "session")
    assert (order.max_show, order.persistent, order.book_or_cancel) == (10, True, False)
    assert Order(8, ASTER, "buy", 1, OrderType.market(50)).price is None


def test_an_orders_options_reach_the_exchange(router: Router, sim: Simulator) -> None:
    sim.act(f"outside {ASTER} sell 5 1000")
    router.place(Order(1, ASTER, "buy", 1, 1000, book_or_cancel=True))
    assert expect(router, events.Cancelled).reason == "book_or_cancel"
    router.place(Order(2, ASTER, "buy", 1, 999, tif="ioc"))
    assert expect(router, events.Cancelled).reason == "ioc"
    router.place(Order(3, ASTER, "buy", 1, 1000, client="K7001", session=EQUITY, profile="default"))
    assert expect(router, events.Fill).client == "K7001"


def test_a_replace_can_move_a_stop(router: Router, sim: Simulator) -> None:
    router.place(Order(1, ASTER, "buy", 1, OrderType.stop_limit(trigger=1050, price=1060)))
    expect(router, events.Accepted)
    router.replace(1, 1, trigger=1010)
    expect(router, events.Replaced)
    sim.act(f"outside {ASTER} sell 2 1010")
    sim.act(f"outside {ASTER} buy 1 1010")
    assert expect(router, events.Fill).price == 1010


def test_a_replace_that_is_refused_can_cancel_its_order(router: Router) -> None:
    router.place(Order(1, ASTER, "buy", 1, 990))
    router.replace(1, 1, 5000, or_cancel=True)
    assert expect(router, events.Refused).cmd == "replace"
    assert expect(router, events.Cancelled).id == 1


def test_a_multi_leg_order_fills_each_leg(router: Router, sim: Simulator) -> None:
    sim.act(f"outside {CALL} sell 20 450")
    sim.act(f"outside {PUT} buy 20 400")
    router.place_multi_leg(1, [OrderLeg(CALL, "buy", 20, 450), OrderLeg(PUT, "sell", 20, 400)], all_or_none=True)
    fills = [expect(router, events.Fill) for _ in range(2)]
    assert {(fill.instrument, fill.side) for fill in fills} == {(CALL, "buy"), (PUT, "sell")}


def test_a_mass_quote_rests_until_a_side_is_pulled(router: Router) -> None:
    router.quote(1, [Quote(CALL, (20, 440), (40, 460))])
    expect(router, events.QuoteAccepted)
    router.quote(2, [Quote(CALL, bid=(0, 0))])
    assert expect(router, events.QuoteCancelled).side == "buy"
    assert [(order.side, order.qty, order.quote) for order in router.status().open_orders] == [("sell", 40, True)]


def test_a_declared_quote_carries_its_tag_and_expires(router: Router, sim: Simulator) -> None:
    sim.act(f"outside {CALL} sell 20 440")
    router.declare(Quote(CALL, (20, 440), (20, 460)), tag=7, priority=3)
    assert expect(router, events.QuoteFill).tag == 7
    router.declare(Quote(CALL, offer=(20, 460)), expires_in=0.05)
    assert expect(router, events.QuoteCancelled).side == "sell"


def test_cancel_all_takes_only_what_is_selected(router: Router) -> None:
    router.place(Order(1, ASTER, "buy", 1, 990))
    router.place(Order(2, CALL, "buy", 20, 440))
    router.cancel_all(instrument=CALL, orders_only=True)
    assert expect(router, events.Cancelled).id == 2
    assert [order.id for order in router.status().open_orders] == [1]


def test_a_mass_cancellation_is_answered(router: Router) -> None:
    router.place(Order(1, ASTER, "buy", 1, 990))
    expect(router, events.Accepted)
    router.mass_cancel(EQUITY, MassCancel.instrument(2, ASTER))
    assert expect(router, events.Done).id == 2
    assert router.status().open_orders == []


def test_services_are_answered_and_broadcasts_arrive(router: Router, sim: Simulator) -> None:
    router.request(DERIVATIVES, Service.session_list(1))
    assert 600100011 in [listed.session_id for listed in expect(router, events.SessionList).sessions]
    router.request(EQUITY, Service.debt_at_price(2, BOND, 100, "99.5025"))
    assert expect(router, events.DebtQuote).price == Decimal("99.5025")
    router.request(EQUITY, Service.subscribe(3, "news"))
    expect(router, events.Done, lambda done: done.id == 3)
    sim.act("news Closing early")
    assert expect(router, events.News).headline == "Closing early"


def test_a_batch_is_sent_when_its_outermost_block_ends(router: Router) -> None:
    with router.batch():
        with router.batch():
            router.place(Order(1, ASTER, "buy", 1, 990))
        router.place(Order(2, ASTER, "buy", 1, 991))
        assert router.status().open_orders == []
    assert [order.id for order in router.status().open_orders] == [1, 2]


def test_an_exception_does_not_lose_a_batchs_cancels(router: Router) -> None:
    def cancel_and_fail() -> None:
        with router.batch():
            router.cancel(1)
            raise ZeroDivisionError

    router.place(Order(1, ASTER, "buy", 1, 990))
    with pytest.raises(ZeroDivisionError):
        cancel_and_fail()
    assert expect(router, events.Cancelled).id == 1


def test_a_warm_up_uses_no_id(router: Router) -> None:
    router.warm_up(Order(1, ASTER, "buy", 1, 990))
    router.place(Order(1, ASTER, "buy", 2, 990))
    assert [order.qty for order in router.status().open_orders] == [2]


def test_events_can_be_read_again(router: Router) -> None:
    router.place(Order(1, ASTER, "buy", 1, 990))
    accepted = expect(router, events.Accepted)
    router.read_from_seq(EQUITY, accepted.seq - 1)
    assert expect(router, events.Accepted).to_json() == accepted.to_json()


def test_poll_before_gives_the_events_that_a_status_reflects(router: Router) -> None:
    router.place(Order(1, 12345, "buy", 1, 990))
    status = router.status()
    assert "refused" in [event.kind for event in iter(lambda: router.poll_before(status), None)]
    with pytest.raises(ValueError, match="another router's"):
        router.poll_before(Backtest().router.status())
