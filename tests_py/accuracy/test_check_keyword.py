"""What ``check=`` and ``.error`` promise in every call that runs in time."""

import functools
import pickle
import warnings

import numpy as np
import pytest

import motes
from motes import nbody, orbits, threebody, vortex
from motes._native import compute
from motes._stepping import checkpoint
from tests_py.helpers.passes import MAP, late_fly_by, pass_by_ceres
from tests_py.helpers.paths import ROOT
from tests_py.helpers.scenes import FIGURE_EIGHT, GPUS

MASSES = [1, 1e-3, 1e-3]
PLANETS = *orbits.to_state(MASSES, a=[1, 2], e=0.1, M=[0, 2]), MASSES

CALLS = {
    **{f"{name} for {orbits_} orbits": functools.partial(nbody.simulate, *PLANETS, dt=dt, t_end=6.3 * orbits_,
                                                         integrator=name)
       for name, dt in (("leapfrog", 0.004), ("wisdom_holman", 0.3), ("adaptive", 1), ("hermite", 1))
       for orbits_ in (3, 300)},
    "cluster": functools.partial(nbody.plummer(1500).simulate, steps=30, method="tree"),
    "trajectory": functools.partial(threebody.trajectory, threebody.System(**FIGURE_EIGHT), dt=0.004, t_end=900,
                                    integrator="ab4"),
    "points": functools.partial(vortex.simulate, [[0.4, 0.5], [0.7, 0.5]], [1, 2], dt=0.01, steps=99, method="direct"),
    "patches": functools.partial(vortex.simulate, *vortex.two_patches(), dt=0.05, steps=70),
}


@pytest.mark.parametrize("name", CALLS)
def test_the_check_changes_no_bit_and_its_estimate_is_stored(name, tmp_path):
    checked, unchecked = CALLS[name](), CALLS[name](check=False)
    assert np.array_equal(checked.positions, unchecked.positions) and checked.settings == unchecked.settings
    assert 0 <= checked.error < 0.02 and unchecked.error is None
    assert f"error {checked.error:.1e}" in repr(checked) and "error" not in repr(unchecked)
    for run in (checked, unchecked):
        run.save(tmp_path / "run.npz")
        assert motes.load(tmp_path / "run.npz").error == pickle.loads(pickle.dumps(run)).error == run.error
    with pytest.raises(TypeError, match="check must be True or False"):
        CALLS[name](check="no")


@pytest.mark.parametrize("name", ["cluster", "patches", "wisdom_holman for 300 orbits"])
def test_the_estimate_does_not_depend_on_the_threads(name):
    assert CALLS[name](threads=1).error == CALLS[name](threads=3).error


@pytest.mark.parametrize("device", GPUS)
def test_a_gpu_gets_the_same_estimate(device):
    for call in (functools.partial(nbody.simulate, *PLANETS, dt=0.05, steps=20), CALLS["points"]):
        assert call(steps=20, device=device).error == pytest.approx(call(steps=20).error, rel=1e-3)


@pytest.mark.parametrize("name", ["nbody", "trajectory", "vortex"])
def test_a_file_without_an_estimate_has_none(name):
    assert motes.load(ROOT / f"tests_py/storage/stored/format_1/{name}.npz").error is None


def test_a_run_without_any_motion_has_no_error():
    assert nbody.simulate(*PLANETS, dt=1, steps=0).error == 0
    assert nbody.simulate([[0, 0]], [[1, 0]], 1, dt=1, steps=3).error == 0
    assert vortex.simulate([[0.5, 0.5]], 0, dt=1, steps=3).error == 0


def stopped_at(share):
    def ctrl_c(fraction):
        if fraction > share:
            raise KeyboardInterrupt

    return ctrl_c


def with_warnings(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call().error, [str(each.message) for each in caught]


@pytest.mark.parametrize("make_call", [
    lambda: functools.partial(nbody.simulate, *late_fly_by(0.002), dt=1e-3, t_end=12_000),
    lambda: functools.partial(nbody.simulate, *late_fly_by(0.5), dt=1e-3, t_end=12_000),
    lambda: functools.partial(nbody.simulate, *pass_by_ceres(50, 0), dt=0.2, t_end=5e5, **MAP),
    lambda: functools.partial(vortex.simulate, *vortex.two_patches(), dt=0.02, steps=600),
], ids=["a close pass", "a quiet run", "an encounter", "patches"])
def test_a_resumed_run_remembers_what_the_check_has_found(make_call, tmp_path, monkeypatch):
    monkeypatch.setattr(compute, "POLL_SECONDS", 0.002)
    monkeypatch.setattr(checkpoint, "_SAVE_SECONDS", 0.01)
    call = make_call()
    resumable = functools.partial(call, checkpoint=tmp_path / "run")
    with pytest.raises(KeyboardInterrupt) as caught:
        resumable(progress=stopped_at(0.4))
    assert caught.value.partial.error is None
    unbroken = with_warnings(call)
    assert with_warnings(resumable) == unbroken

    # The finished checkpoint gives the same once more.
    assert with_warnings(resumable) == unbroken


def test_a_checkpoint_without_a_record_is_checked_from_its_start(tmp_path):
    call = functools.partial(nbody.simulate, *PLANETS, dt=0.1, t_end=6000, checkpoint=tmp_path / "run")
    call(check=False)
    with pytest.warns(motes.AccuracyWarning, match="orbit of body 1"):
        call()
