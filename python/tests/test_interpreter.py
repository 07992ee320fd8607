"""Threads, signals, forks and lifetimes."""

import gc
import re
import signal
import subprocess
import sys
import threading
from contextlib import suppress

import pytest
from boltline import ClosedError, Engine, Error, Order, Router, events

from desk import ASTER, ROOT, Simulator, expect, make_ready


def test_another_thread_runs_during_a_wait_and_can_end_it(any_router: Router) -> None:
    router, waker = any_router, any_router.waker()
    errors: list[str] = []

    def wake_once_it_waits() -> None:
        while not errors:
            try:
                router.now_ns()
            except Error as error:
                errors.append(str(error))
        waker.wake()

    thread = threading.Thread(target=wake_once_it_waits)
    thread.start()
    while True:
        # The other thread may have the router for a moment.
        with suppress(Error):
            if router.wait() is None:
                break
    thread.join()
    assert errors == ["another thread is using the router"]


def test_a_wait_that_times_out_gives_none(router: Router) -> None:
    while router.wait(0.12):
        pass
    assert router.wait(-1) is None
    assert not router.is_closed()


@pytest.mark.parametrize("idle", ["park", "spin"])
def test_ctrl_c_ends_a_wait(sim: Simulator, idle: str) -> None:
    # The other thread speaks only when it has found the router in use, and so inside the wait.
    program = f"""
import boltline, contextlib, signal, sys, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
def speak():
    try:
        while True: router.now_ns()
    except boltline.Error: print(flush=True)
with boltline.Router.inline(sys.argv[1]) as router:
    router.set_idle("{idle}")
    while not all(map(router.is_ready, router.session_names())): router.wait(0.01)
    while router.wait(0.2): pass
    threading.Thread(target=speak).start()
    while True:
        with contextlib.suppress(boltline.Error): router.wait()
"""
    command = [sys.executable, "-c", program, str(sim.config)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as child:
        assert child.stdout
        assert child.stdout.readline() == "\n"
        child.send_signal(signal.SIGINT)
        assert child.communicate()[1].endswith("KeyboardInterrupt\n")


def test_a_signal_handler_can_use_the_router(router: Router) -> None:
    router.place(Order(1, ASTER, "buy", 1, 990))
    expect(router, events.Accepted)
    earlier = signal.signal(signal.SIGUSR1, lambda *_: router.cancel(1))
    timer = threading.Timer(0.1, signal.raise_signal, [signal.SIGUSR1])
    timer.start()
    assert expect(router, events.Cancelled).id == 1
    timer.join()
    signal.signal(signal.SIGUSR1, earlier)


def test_a_forked_child_leaves_its_parents_router_alone(sim: Simulator) -> None:
    program = f"""
import boltline, os, sys
router = boltline.Router.inline(sys.argv[1])
while not router.is_ready("s1"): router.wait(0.01)
if os.fork() == 0:
    try: router.status()
    except boltline.Error as error: print(error)
    del router
    sys.exit()
os.wait()
router.place(boltline.Order(1, {ASTER}, "buy", 1, 990))
print(next(event.kind for event in router if event.kind in ("accepted", "refused", "down")))
"""
    said = subprocess.check_output([sys.executable, "-c", program, sim.config], text=True)
    assert said == "the router belongs to the process that this one was forked from\naccepted\n"


def test_a_router_keeps_its_engine_alive(sim: Simulator) -> None:
    with Engine.start(sim.config).router() as router:
        gc.collect()
        make_ready(router).place(Order(1, ASTER, "buy", 1, 990))
        assert expect(router, events.Accepted).id == 1


def test_iteration_ends_with_the_engine(sim: Simulator) -> None:
    with Engine.start(sim.config) as engine:
        router = make_ready(engine.router())
        router.place(Order(1, ASTER, "buy", 1, 990))
        router.status()
    assert "accepted" in [event.kind for event in router]
    assert router.is_closed()
    with pytest.raises(ClosedError, match="has stopped"):
        router.cancel(1)


def test_closing_a_router_frees_the_state_folder(router: Router, sim: Simulator) -> None:
    with pytest.raises(Error, match="state"):
        Router.inline(sim.config)
    router.close()
    with pytest.raises(ClosedError, match="the router has been closed"):
        router.poll()
    with Router.inline(sim.config) as again:
        assert not again.is_closed()


def test_every_kind_of_event_has_a_class() -> None:
    source = (ROOT / "engine/src/event/mod.rs").read_text().split("pub enum EventKind {")[1].split("\n}")[0]
    kinds = re.findall(r"^    ([A-Z]\w+)", source, re.MULTILINE)
    assert sorted(kinds) == sorted(kind.__name__ for kind in events.Event.__subclasses__())
