"""No work is lost to Ctrl-C, a kill or a full disk."""

import functools
import signal
import subprocess
import sys

import numpy as np
import pytest

from motes import heat, nbody, threebody
from motes._stepping.checkpoint import RunCheckpoint
from motes._native import compute
from tests_py.helpers.paths import PATH_WITH_HELPERS, ROOT
from tests_py.helpers.runs import RUNS
from tests_py.helpers.scenes import FIGURE_EIGHT, linux_only, posix_only

SMALL = functools.partial(heat.simulate, [1, 2, 3], dx=1, dt=0.1, steps=9, save_every=2, check=False)


@functools.cache
def unbroken(name):
    return RUNS[name]()


def assert_identical(a, b):
    assert a._stored_json() == b._stored_json()
    assert all(np.array_equal(a._arrays()[name], array) for name, array in b._arrays().items())


def interrupted(call, share, **keywords):
    def ctrl_c(fraction):
        if fraction > share:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        call(progress=ctrl_c, **keywords)
    return caught.value.partial


@pytest.fixture(autouse=True)
def watch_closely(monkeypatch):
    monkeypatch.setattr(compute, "POLL_SECONDS", 0.002)


@pytest.fixture
def resumed(monkeypatch):
    """How many kept states each checkpoint held when it was opened, and its first number: the steps or a length."""
    found, plain = [], RunCheckpoint.__init__

    def recording(self, *arguments):
        plain(self, *arguments)
        found.append((self.count, self._state[1]))

    monkeypatch.setattr(RunCheckpoint, "__init__", recording)
    return found


@pytest.mark.parametrize("name", RUNS)
def test_ctrl_c_gives_the_run_up_to_its_last_step(name):
    # After the adaptive run's first state kept, up to which a shorter run would take other steps.
    partial, whole = interrupted(RUNS[name], 0.45), unbroken(name)
    assert type(partial) is type(whole) and 0.4 < partial.times[-1] / whole.times[-1] < 1
    again = RUNS[name](steps=None, t_end=partial.times[-1])
    assert len(again.times) == len(partial.times)
    # An adaptive run to that time rounds its last step's length otherwise.
    limit = {"adaptive": 1e-7, "adaptive in single": 1e-5}.get(name, 0)
    for field, array in again._arrays().items():
        np.testing.assert_allclose(partial._arrays()[field], array, rtol=0, atol=limit)


@pytest.mark.parametrize("integrator", ["rk4", "adaptive"])
def test_ctrl_c_gives_a_trajectory_too(integrator):
    call = functools.partial(threebody.trajectory, threebody.System(**FIGURE_EIGHT), dt=0.01, integrator=integrator)
    partial = interrupted(call, 0, steps=10**12)
    assert partial.times[-1] > 0
    np.testing.assert_allclose(partial.positions, call(t_end=partial.times[-1]).positions, atol=1e-8)


def test_ctrl_c_before_the_first_step_gives_the_start():
    scene = nbody.plummer(100_000)
    partial = interrupted(scene.simulate, -1)
    assert partial.times.tolist() == [0] and np.array_equal(partial.positions[0], scene.positions)


@pytest.mark.parametrize("name", RUNS)
def test_a_run_resumes_bit_for_bit_after_each_ctrl_c(name, tmp_path, resumed):
    reached = [abs(interrupted(RUNS[name], share, checkpoint=tmp_path / "run", threads=threads).times[-1])
               for share, threads in ((0.1, 1), (0.3, 3), (0.5, 2))]
    assert reached == sorted(reached)
    for _ in range(2):
        assert_identical(RUNS[name](checkpoint=tmp_path / "run"), unbroken(name))
    assert resumed[0][0] == 0 and all(count and number for count, number in resumed[1:])
    assert resumed[-1][0] == len(unbroken(name).times)


def test_a_run_on_a_gpu_resumes(tmp_path):
    call = functools.partial(nbody.plummer(9).simulate, steps=150, save_every=7, device="emulator")
    assert 0 < interrupted(call, 0.2, checkpoint=tmp_path / "run").times[-1] < 150 / 128
    assert_identical(call(checkpoint=tmp_path / "run"), call())


@posix_only
@pytest.mark.parametrize("name", ["leapfrog", "adaptive", "pic", "thomas"])
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_a_killed_run_resumes(name, how, tmp_path, resumed):
    script = f"""if True:
        import os, signal, motes
        from tests_py.helpers.runs import RUNS
        signal.signal(signal.SIGINT, signal.default_int_handler)
        motes._stepping.checkpoint._SAVE_SECONDS, motes._native.compute.POLL_SECONDS = 0.01, 0.002
        RUNS[{name!r}](checkpoint={str(tmp_path / "run")!r},
                       progress=lambda fraction: fraction > 0.4 and os.kill(os.getpid(), signal.{how}))
    """
    killed = subprocess.run([sys.executable, "-c", script], cwd=ROOT, stderr=subprocess.DEVNULL)
    assert killed.returncode == -getattr(signal, how)
    assert_identical(RUNS[name](checkpoint=tmp_path / "run"), unbroken(name))
    assert resumed[0][1] > 0 and resumed[0][0] < len(unbroken(name).times)


@posix_only
def test_a_full_disk_raises_and_the_run_resumes(python, tmp_path, resumed):
    """A limit on the file's size makes a write fail partway, as a full disk does."""
    assert python("""
        import resource, motes
        from tests_py.helpers.runs import RUNS
        motes.heat.simulate([1], dx=1, dt=1, steps=1)
        motes._stepping.checkpoint._SAVE_SECONDS, motes._native.compute.POLL_SECONDS = 0.01, 0.002
        resource.setrlimit(resource.RLIMIT_FSIZE, (120_000, 120_000))
        try:
            RUNS["leapfrog"](checkpoint="run")
        except OSError as error:
            print("resumes" in str(error), len(error.partial.times) > 6)
    """, PYTHONPATH=PATH_WITH_HELPERS) == "True True"
    assert_identical(RUNS["leapfrog"](checkpoint=tmp_path / "run"), unbroken("leapfrog"))
    assert 0 < resumed[0][0] <= 6


def test_any_torn_or_damaged_file_gives_the_same_run(tmp_path):
    file = tmp_path / "run"
    expected = SMALL(checkpoint=file)
    whole = file.read_bytes()
    for at in range(whole.index(b"}\n") + 2, len(whole), 7):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 64]) + whole[at + 1:]):
            file.write_bytes(damaged)
            assert_identical(SMALL(checkpoint=file), expected)


def test_a_torn_slot_falls_back_on_the_other(tmp_path, resumed):
    file = tmp_path / "run"
    for share in (0.2, 0.6):
        interrupted(RUNS["leapfrog"], share, checkpoint=file)
    data = bytearray(file.read_bytes())
    data[data.index(b"}\n") + 999] ^= 1
    file.write_bytes(data)
    assert_identical(RUNS["leapfrog"](checkpoint=file), unbroken("leapfrog"))
    assert resumed[2] == resumed[1] != resumed[0]


@pytest.mark.parametrize("call, message", [
    (functools.partial(SMALL, steps=10), "steps is 9 there and 10 here"), (functools.partial(SMALL, kappa=2), "kappa"),
    (functools.partial(heat.simulate, [1, 2, 4], **SMALL.keywords), "u0 is"), (RUNS["pic"], "run is 'heat' there"),
    (functools.partial(threebody.divergence_map, resolution=1), "run is 'heat' there"),
])
def test_another_runs_checkpoint_is_refused_and_left_untouched(call, message, tmp_path):
    SMALL(checkpoint=tmp_path / "run")
    before = (tmp_path / "run").read_bytes()
    with pytest.raises(ValueError, match=f"other settings: {message}"):
        call(checkpoint=tmp_path / "run")
    assert (tmp_path / "run").read_bytes() == before


def test_empty_runs_have_checkpoints_too(tmp_path):
    for _ in range(2):
        assert nbody.simulate([], [], [], dt=1, steps=3, checkpoint=tmp_path / "none").times.tolist() == [0, 3]
        assert nbody.plummer(3).simulate(steps=0, checkpoint=tmp_path / "still").times.tolist() == [0]


@posix_only
def test_ctrl_c_at_any_moment_of_a_save_leaves_nothing_behind(python, tmp_path):
    assert python("""
        import gc, os, signal, sys
        import numpy as np
        import motes

        run, problems = motes.nbody.plummer(300).simulate(steps=9, save_every=1), []
        sys.unraisablehook = lambda problem: problem.exc_type is KeyboardInterrupt or problems.append(problem.exc_value)
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        os.mkdir("out")
        run.save("out/run.npz")
        stopped = 0
        for delay in np.linspace(1e-5, 6e-3, 300):
            try:
                signal.setitimer(signal.ITIMER_REAL, delay)
                run.save("out/run.npz")
                signal.setitimer(signal.ITIMER_REAL, 0)
            except KeyboardInterrupt:
                stopped += 1
            assert np.array_equal(motes.load("out/run.npz").positions, run.positions)
        gc.collect()
        print(stopped > 50, problems, os.listdir("out"))
    """) == "True [] ['run.npz']"


@linux_only
def test_a_kill_during_a_save_leaves_nothing_behind(tmp_path):
    script = """if True:
        import os, numpy, motes
        numpy.save = lambda *_, **__: os.kill(os.getpid(), 9)
        motes.heat.simulate([1], dx=1, dt=1, steps=1).save("run.npz")
    """
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -9
    assert not list(tmp_path.iterdir())
