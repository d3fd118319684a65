"""Keeps pytest's workers from fighting over the cores, on a machine that has only one core for each of them."""

import contextlib
import inspect
import os
import sys

import motes

# These folders test, among other things, how calls share a process and how many threads they take by default.
FOLDERS_ABOUT_THREADS = {"interface", "machines"}


def own_core():
    """The core that this worker can have to itself, or None if there are no workers, or more cores than workers."""
    if sys.platform != "linux" or "PYTEST_XDIST_WORKER" not in os.environ:
        return None
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) > int(os.environ["PYTEST_XDIST_WORKER_COUNT"]):
        return None
    return cores[int(os.environ["PYTEST_XDIST_WORKER"].removeprefix("gw")) % len(cores)]


def may_take_one_thread(test):
    """The checked mode repeats the numerical tests on every core, since each thread has memory of its own to check."""
    return os.environ.get("MOTES_CHECKED") != "1" and test.path.parent.name not in FOLDERS_ABOUT_THREADS


def may_take_one_core(test):
    return test.path.parent.name not in FOLDERS_ABOUT_THREADS and _uses_the_emulator(test)


def _uses_the_emulator(test):
    parameters = test.callspec.params if hasattr(test, "callspec") else {}
    plain = [value for value in parameters.values() if isinstance(value, (str, list, tuple, dict))]
    return "'emulator'" in repr(plain) or '"emulator"' in inspect.getsource(test.function)


@contextlib.contextmanager
def confined_to(core):
    """Runs all threads of this process on one core, also those that start meanwhile."""
    motes.info()  # The runtime counts the cores only once, so it must start before they are taken away.
    cores = os.sched_getaffinity(0)
    _set_cores({core})
    try:
        yield
    finally:
        _set_cores(cores)


def _set_cores(cores):
    for thread in os.listdir("/proc/self/task"):
        with contextlib.suppress(ProcessLookupError):  # The thread has just ended.
            os.sched_setaffinity(int(thread), cores)
