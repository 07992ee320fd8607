"""The configuration, the kill switch and the limits."""

from decimal import Decimal
from pathlib import Path

import pytest
from boltline import Config, ConfigError, Engine, Error, Order, Router, events

from desk import ASTER, CALL, EQUITY, Simulator, expect, make_ready

LIMITS = "max_order_qty = 5\nmax_order_value = 1000000\nmax_open_value = 1000000\n"


def test_a_strategy_can_halt_the_firm_and_resume(any_router: Router) -> None:
    router, control = any_router, any_router.control()
    router.place(Order(1, ASTER, "buy", 1, 990))
    expect(router, events.Accepted)
    control.kill()
    assert (expect(router, events.Cancelled).id, control.mode()) == (1, "halted")
    control.resume()
    control.set_strategy_mode("main", "reduce_only")
    assert (control.mode(), control.strategy_mode("main")) == ("active", "reduce_only")


def test_a_strategy_cannot_lift_an_operators_halt(sim: Simulator) -> None:
    with Engine.start(sim.config) as engine, engine.router() as router:
        engine.control().set_mode("halted")
        with pytest.raises(Error, match="halted"):
            router.control().resume()
        engine.control().resume()
        assert router.control().mode() == "active"


def test_limits_can_be_changed_and_reloaded(sim: Simulator) -> None:
    with Engine.start(sim.config) as engine, make_ready(engine.router()) as router:
        engine.control().set_limits(LIMITS)
        router.place(Order(1, ASTER, "buy", 6, 990))
        refused = expect(router, events.Refused)
        assert (refused.reason, refused.scope, refused.limit, refused.would_be) == ("max_order_qty", "firm", 5, 6)
        with pytest.raises(ConfigError, match="max_order_size"):
            engine.control().set_limits(f"{LIMITS}max_order_size = 1")
        engine.control().reload(sim.config)
        router.place(Order(1, ASTER, "buy", 6, 990))
        assert expect(router, events.Accepted).id == 1


def test_a_reference_price_moves_the_collar(sim: Simulator) -> None:
    sim.edit(r"\[risk]", "[risk]\ncollar_percent = 1")
    with make_ready(Router.inline(sim.config)) as router:
        assert router.set_reference_price(ASTER, 950)
        router.place(Order(1, ASTER, "buy", 1, 1000))
        assert expect(router, events.Refused).limit == Decimal("959.50")


def test_setters_say_what_was_taken(router: Router) -> None:
    assert router.set_reference_prices([(ASTER, "1001"), (12345, "1")]) == 1
    assert (router.set_delta(CALL, 1 / 3), router.set_delta(CALL, "-0.5")) == (True, False)
    assert router.set_deltas({CALL: "0.45"}) == 1
    assert (router.set_price_band(ASTER, 995, 1005), router.set_price_band(ASTER, 1005, 995)) == (True, False)
    assert (router.rearm(CALL), router.rearm(12345)) == (True, False)


def test_a_round_trip_is_measured(router: Router) -> None:
    router.place(Order(1, ASTER, "buy", 1, 990))
    while not (times := router.control().latency()[0].stage("round_trip")).count:
        router.wait(0.01)
    assert times.buckets() == [(times.percentile_ns(50), 1)]
    with pytest.raises(ValueError, match="percentage"):
        times.percentile_ns(float("nan"))


def test_a_configuration_shows_no_password(sim: Simulator) -> None:
    password = (sim.config.parent / f"{EQUITY}.password").read_text()
    config = Config.parse(sim.config.read_text(), sim.config.parent).change_password(EQUITY, "New#Secr9")
    assert (config.session_names, config.state_dir) == (["s1", "s2"], sim.config.parent / "state")
    assert password not in repr(config)
    assert "New#Secr9" not in repr(config)
    with make_ready(Router.inline(config.with_idle("park"))) as router:
        assert password not in repr([router, router.control()])
    with pytest.raises(ConfigError) as raised:
        config.change_password(EQUITY, "weak")
    assert "weak" not in str(raised.value)


def test_a_missing_configuration_is_named(tmp_path: Path) -> None:
    with pytest.raises(ConfigError, match=r"absent\.toml"):
        Router.inline(tmp_path / "absent.toml")
