"""A simulator for each test, and a router that is logged on to it."""

import subprocess
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import pytest
from boltline import Engine, Router

from desk import BOLTLINE, Simulator, make_ready


@pytest.fixture
def sim(tmp_path: Path) -> Iterator[Simulator]:
    simulator = Simulator(tmp_path / "desk", "--no-liquidity")
    yield simulator
    simulator.stop()


@pytest.fixture
def router(sim: Simulator) -> Iterator[Router]:
    with Router.inline(sim.config) as router:
        yield make_ready(router)


@pytest.fixture(params=["inline", "threads", "attached"])
def any_router(request: pytest.FixtureRequest, sim: Simulator) -> Iterator[Router]:
    with ExitStack() as stack:
        if request.param == "inline":
            router = Router.inline(sim.config)
        elif request.param == "threads":
            router = stack.enter_context(Engine.start(sim.config)).router()
        else:
            sim.configure('[[strategy]]\nname = "main"\nattach = true\nlease_ms = 60000')
            service = stack.enter_context(
                subprocess.Popen([BOLTLINE, "run", sim.config], stderr=subprocess.PIPE, text=True)
            )
            stack.callback(service.terminate)
            assert any("ready" in line for line in service.stderr or ()), "the engine never logged on"
            router = Router.attach(sim.config, "main")
        yield make_ready(stack.enter_context(router))
