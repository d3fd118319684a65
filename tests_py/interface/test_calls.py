"""What every call promises: the GIL, Ctrl-C, threads, fork, progress, and an undisturbed process."""

import io
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from motes import _progress
from motes.threebody import divergence_map
from tests_py.helpers.scenes import BRIEF, ENDLESS, Stop, linux_only, posix_only


def test_other_threads_run_during_a_call():
    """The endless call can only end if Python code runs while the kernel does."""
    under_way, stop = threading.Event(), threading.Event()

    def watch(fraction):
        if fraction > 0:
            under_way.set()
        if stop.is_set():
            raise Stop

    with ThreadPoolExecutor(1) as pool:
        endless = pool.submit(divergence_map, progress=watch, **ENDLESS)
        try:
            assert under_way.wait(60)
            assert divergence_map(resolution=3, steps=7).steps.sum() == 63
        finally:
            stop.set()
        assert isinstance(endless.exception(60), Stop)


def test_simultaneous_first_calls_do_not_mix(python):
    printed = python(f"""
        from concurrent.futures import ThreadPoolExecutor
        import motes

        def call(i):
            try:
                device = ["cpu", "emulator", "cpu", f"cuda:{{90 + i}}"][i % 4]
                return motes.threebody.divergence_map(resolution=9 + i, device=device, **{BRIEF}).steps.sum()
            except motes.DeviceError as error:
                return str(error).split("'")[1]

        print(*ThreadPoolExecutor(12).map(call, range(12)))
    """)
    sums = [divergence_map(resolution=9 + i, **BRIEF).steps.sum() for i in range(12)]
    assert printed.split() == [f"cuda:{90 + i}" if i % 4 == 3 else str(sums[i]) for i in range(12)]


@posix_only
@pytest.mark.parametrize("device", ["cpu", "emulator"])
@pytest.mark.parametrize("delay", [0.02, 1.5], ids=["during start-up", "during the work"])
def test_ctrl_c_stops_the_work_and_motes_goes_on(python, device, delay):
    printed = python(f"""
        import os, signal, threading
        from motes.threebody import divergence_map

        signal.signal(signal.SIGINT, signal.default_int_handler)
        for attempt in range(2):
            try:
                threading.Timer({delay}, os.kill, (os.getpid(), signal.SIGINT)).start()
                divergence_map(device="{device}", **{ENDLESS})
            except KeyboardInterrupt:
                print("stopped")
        for thread in set(threading.enumerate()) - {{threading.current_thread()}}:
            thread.join()
        print(divergence_map(resolution=3, steps=7, device="{device}").steps.sum())
    """)
    assert printed.split() == ["stopped", "stopped", "63"]


def test_the_interpreter_exits_during_a_daemon_threads_call(python):
    assert python(f"""
        import threading, motes
        under_way = threading.Event()
        options = dict({ENDLESS}, progress=lambda fraction: fraction > 0 and under_way.set())
        threading.Thread(target=motes.threebody.divergence_map, kwargs=options, daemon=True).start()
        print(under_way.wait())
    """) == "True"


@posix_only
def test_fork_works_before_the_start_and_is_refused_after(python):
    printed = python("""
        import multiprocessing, os, sys
        import motes

        def work(steps):
            try:
                return int(motes.threebody.divergence_map(resolution=3, steps=steps).steps[0, 0])
            except RuntimeError as error:
                return "spawn" in str(error) and "refused"

        def in_pool(method):
            with multiprocessing.get_context(method).Pool(1) as pool:
                return pool.map(work, [7, 50_000])

        if __name__ == "__main__":
            print(*in_pool("fork"), work(7), *in_pool("fork"), *in_pool("spawn"), flush=True)
            if os.fork() == 0:
                sys.exit(3)
            print(os.waitstatus_to_exitcode(os.wait()[1]), work(7))
    """)
    assert printed.split() == "7 50000 7 refused refused 7 50000 3 7".split()


@linux_only
def test_import_starts_nothing_and_calls_leave_the_process_as_it_was(python):
    assert python("""
        import ctypes, os, signal, sys

        def state():
            libc = ctypes.CDLL(None)
            variables = ctypes.POINTER(ctypes.c_char_p).in_dll(libc, "environ")
            environment = []
            while variables[len(environment)]:
                environment.append(variables[len(environment)])
            handlers = []
            for number in (signal.SIGINT, signal.SIGTERM, signal.SIGQUIT, signal.SIGPIPE, signal.SIGCHLD):
                action = (ctypes.c_size_t * 32)()
                libc.sigaction(number, None, action)
                handlers.append(action[0])
            return environment, dict(os.environ), handlers, os.getcwd()

        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
        before = state()
        import motes
        assert "libmotes" not in open("/proc/self/maps").read() and "matplotlib" not in sys.modules
        motes.info()
        motes.threebody.divergence_map(resolution=9)
        motes.threebody.divergence_map(resolution=2, steps=9, device="emulator")
        assert "libmotes" in open("/proc/self/maps").read()
        print(state() == before)
    """, DOTNET_ROOT="/nowhere") == "True"


@linux_only
def test_memory_beyond_the_result_is_bounded(python):
    assert 0 < float(python("""
        import re, numpy
        def megabytes(key):
            return int(re.search(key + r":\\s+(\\d+)", open("/proc/self/status").read())[1]) / 1000
        before = megabytes("VmRSS")
        import motes
        result = motes.threebody.divergence_map(resolution=4000, steps=1)
        print(megabytes("VmHWM") - before - (result.steps.nbytes + result.failed.nbytes) / 1e6)
    """)) < 100


def test_a_progress_callable_sees_rising_fractions_on_the_callers_thread():
    seen = []
    divergence_map(resolution=96, threads=1, progress=lambda done: seen.append((done, threading.current_thread())))
    fractions, threads = zip(*seen)
    assert len(fractions) > 2 and (np.diff(fractions) > 0).all() and fractions[0] >= 0 and fractions[-1] == 1
    assert set(threads) == {threading.current_thread()}


@pytest.mark.parametrize("progress, terminal, long_work, bar", [
    (True, False, False, True), (False, True, True, False),
    (None, True, True, True), (None, True, False, False), (None, False, True, False),
])
def test_when_a_bar_shows(monkeypatch, progress, terminal, long_work, bar):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_progress, "_LONG_WORK_SECONDS", 0 if long_work else 1e9)
    divergence_map(resolution=2, steps=5, progress=progress)
    assert ("100%" in stream.getvalue()) == bar
