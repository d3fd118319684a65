import contextlib
import os
import subprocess
import sys
import textwrap

import matplotlib
import pytest
from hypothesis import settings

from tests_py.helpers import cores

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture
def python(tmp_path):
    """Runs a script in a fresh interpreter, outside the checkout, and returns what it printed."""
    def run(script, executable=sys.executable, **variables):
        file = tmp_path / "script.py"
        file.write_text(textwrap.dedent(script), encoding="utf-8")
        done = subprocess.run([executable, file], cwd=tmp_path, env={**os.environ, **variables}, text=True,
                              capture_output=True, timeout=600)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.strip()

    return run


@pytest.fixture(autouse=True)
def share_the_cores(request):
    """Threads that wait for each other lose much time if another process takes their core.

    So a call that names no number of threads gets one. The emulator always has many, which meet at every launch. They
    are kept on one core, and the system then moves the other worker to the other.
    """
    core = cores.own_core()
    with contextlib.ExitStack() as stack:
        if core is not None and cores.may_take_one_thread(request.node):
            stack.enter_context(pytest.MonkeyPatch.context()).setenv("MOTES_NUM_THREADS", "1")
        if core is not None and cores.may_take_one_core(request.node):
            stack.enter_context(cores.confined_to(core))
        yield


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
