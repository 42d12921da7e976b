"""One Ctrl-C stops a command, wherever it lands."""

import ctypes
import multiprocessing
import operator
import os
import signal
import time
from contextlib import suppress

import pytest
from llvmlite import binding

from netsim.cli.interrupts import RETRY_S
from netsim.cli.terminal import reporting
from netsim.parallel.pool import open_pool
from netsim.parallel.tasks import SharedPayload, Task


@pytest.fixture(autouse=True)
def as_in_a_terminal():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def press():
    signal.raise_signal(signal.SIGINT)


def work():
    for _ in range(3000):
        time.sleep(0.01)


def in_a_finaliser():
    type("Garbage", (), {"__del__": lambda self: press()})()


def in_a_callback():
    ctypes.CFUNCTYPE(None)(press)()


def cleared():
    with suppress(BaseException):
        press()


def turned_into_an_error():
    try:
        press()
    except KeyboardInterrupt:
        raise ImportError from None


@pytest.mark.parametrize("landing", [press, in_a_finaliser, in_a_callback, cleared, turned_into_an_error])
def test_the_work_stops_and_is_cleaned_up(landing, capsys):
    reached = []
    with pytest.raises(SystemExit) as stop, reporting():
        try:
            landing()
            work()
            reached.append("the end")
        finally:
            time.sleep(4 * RETRY_S)
            reached.append("cleaned up")
    assert stop.value.code == 130 and reached == ["cleaned up"] and capsys.readouterr().err == "Interrupted.\n"
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_llvm_is_not_left_without_its_code():
    reached = []

    def fetch(module):
        press()
        reached.append("fetched")

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_default_triple().create_target_machine()
    engine = binding.create_mcjit_compiler(binding.parse_assembly("define void @f() { ret void }"), machine)
    engine.set_object_cache(getbuffer_func=fetch)
    with pytest.raises(SystemExit) as stop, reporting():
        engine.finalize_object()
        work()
        reached.append("the end")
    assert stop.value.code == 130 and reached == ["fetched"]


def test_llvm_finishes_handing_over_a_module(monkeypatch):
    whole, part = binding.parse_assembly(""), binding.parse_assembly("")
    detach, reached = part.detach, []

    def pressed_before_detaching():
        try:
            press()
            reached.append("detached")
        finally:
            detach()

    monkeypatch.setattr(part, "detach", pressed_before_detaching)
    with pytest.raises(SystemExit) as stop, reporting():
        whole.link_in(part)
        work()
    assert stop.value.code == 130 and reached == ["detached"]


def test_a_background_job_still_ignores_ctrl_c():
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with reporting():
        press()
    assert signal.getsignal(signal.SIGINT) is signal.SIG_IGN


def test_a_helper_that_is_starting_leaves_ctrl_c_to_its_parent():
    before, signalled = set(multiprocessing.active_children()), []

    def tasks():
        yield Task("sum", operator.add, SharedPayload(2), 3, left=1)
        for helper in set(multiprocessing.active_children()) - before:
            os.kill(helper.pid, signal.SIGINT)
            signalled.append(helper)

    with open_pool(2, None) as pool:
        assert dict(pool.results(tasks())) == {"sum": 5} and len(signalled) == 1
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])
