"""Files that a release wrote must open in every later one. Those in stored/ are never written again."""

import json
import dataclasses
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot

import motes
from motes import ensemble, heat, linalg, meshfree, nbody, ode, orbits, vortex
from motes.threebody import divergence_map, divergence_times, trajectory
from tests_py.helpers.scenes import BRIEF

pytestmark = pytest.mark.input_and_files

FORMAT_1 = Path(__file__).with_name("stored") / "format_1"
MAP = dict(BRIEF, resolution=(6, 4), axes=("x1", "z1"))
_SQUARE = meshfree.rectangle(0.25)
_RAMP = meshfree.Robin(_SQUARE.boundary, 1, 1, lambda t: t)
FEW = dict(positions=[[0, 0], [1, 0]], velocities=[[[0, 0], [0, speed]] for speed in (0.1, 1, 3)], masses=[1, 0.25],
           t_end=9, radii=0.1, escape=5, megno=True)
MAKERS = {
    "map": lambda: divergence_map(check=False, **MAP),
    "times": lambda: divergence_times([[1, 2], [3, -4]], integrator="adaptive", check=False, **BRIEF),
    "trajectory": lambda: trajectory(dt=0.1, t_end=0.45, save_every=2),
    "twins": lambda: divergence_map(**MAP).twins(1, -8, save_every=100),
    "nbody": lambda: nbody.Scene(np.eye(3), np.eye(3)[::-1] / 2, np.array([1.0, 2, 0]), np.array([0, 0, 1]), 1.5, 0.1,
                                 0.01, 0.045).simulate(save_every=2, method="tree", theta=0.55),
    "mergers": lambda: nbody.simulate([[0, 0], [1, 0], [0, 9]], np.zeros((3, 2)), [2, 1, 1], dt=0.5, steps=3,
                                      save_every=1, radii=0.1, collisions="merge", integrator="adaptive"),
    "elements": lambda: orbits.to_elements(np.eye(3), [np.eye(3)[::-1], 3 * np.eye(3)[[1, 2, 0]]], [3, 1, 0], G=1.5),
    "fates": lambda: ensemble.simulate(**FEW),
    "ode": lambda: ode.simulate(lambda t, y: -y, [[1], [4]], t_end=1, times=[0, 0.6], stop=lambda t, y: y[0] - 0.5,
                                lyapunov=True, tol=1e-12),
    "ode_twins": lambda: ode.divergence_times(lambda t, y: y, [0], t_end=1, shift=1, threshold=[2, 3], tol=1e-12),
    "linalg": lambda: linalg.solve([[4, 1], [2, 3]], [1, 2], method="sor", omega=1.1, rtol=1e-3),
    "heat": lambda: heat.simulate([1, 2, 3], dx=0.5, dt=0.1, t_end=0.25, boundary=(1, "insulated"), check=False),
    "meshfree": lambda: meshfree.solve_poisson(
        meshfree.rectangle(0.2).points, 1, [meshfree.Robin(range(6), 2, 1, 3, (0, -1))], c=-1, h=0.7, method="gmres",
        rtol=1e-3, check=False),
    "meshfree_run": lambda: meshfree.solve_heat(_SQUARE, 1, _RAMP, dt=0.1, t_end=0.25, save_every=2, k=2, check=False),
    "derivatives": lambda: meshfree.derivatives(_SQUARE),
    "vortex": lambda: vortex.simulate([[0.3, 0.4], [0.6, 0.5]], [1, -2], dt=0.01, steps=3, grid=(8, 6)),
    "vorticity": lambda: MAKERS["vortex"]().vorticity(),
}
_ORBIT = [[0, 0], [1, 0]], [[0, 0], [0, 0.9]], [1, 0.25]
STOPPED = {
    "nbody": partial(nbody.simulate, *_ORBIT, dt=1e-5, steps=10**7, save_every=10**6),
    "nbody_adaptive": partial(nbody.simulate, *_ORBIT, dt=999, steps=9, save_every=1, integrator="adaptive"),
    "nbody_map": partial(nbody.simulate, *_ORBIT, dt=1e-4, steps=2 * 10**6, save_every=500_000,
                         integrator="wisdom_holman"),
    "nbody_hermite": partial(nbody.simulate, [[0, 0], [9, 0], [0.01, 0]], [[0, 0], [0, 0.35], [0, 0]], [1, 0.25, 0.1],
                             dt=2e4, steps=4, save_every=1, integrator="hermite", tol=1e-15, radii=0.01,
                             collisions="merge"),
    "vortex": partial(vortex.simulate, [[0, 0], [1, 0]], [1, 2], dt=1e-3, steps=10**5, save_every=10**4, core=0,
                      method="direct"),
    "meshfree": partial(meshfree.solve_heat, _SQUARE, 1, _RAMP, dt=1e-4, steps=4000, save_every=1000, check=False),
    "heat": partial(heat.simulate, [1, 2, 3], dx=1, dt=1e-6, steps=5 * 10**6, save_every=10**6, check=False),
}


@pytest.mark.quick
@pytest.mark.parametrize("name", MAKERS)
def test_results_open_whole(name):
    stored, fresh = motes.load(FORMAT_1 / f"{name}.npz"), MAKERS[name]()
    if hasattr(fresh, "error"):  # These files are from before there was an estimate.
        fresh = dataclasses.replace(fresh, error=None)
    if name in ("meshfree", "meshfree_run"):  # They hold neither the patches nor the names of the parts.
        fresh = dataclasses.replace(fresh, _problem=dataclasses.replace(fresh._problem, patches=None, parts=None))
    if name == "meshfree_run":  # It is also from before a run kept the data of each state.
        fresh = dataclasses.replace(fresh, _history=None)
    assert repr(stored) == repr(fresh) and stored._stored_settings() == fresh._stored_settings()
    expected = dict(fresh._arrays())
    if name == "fates":  # MEGNO is a sum over the steps, whose lengths depend on the CPU's rounding.
        expected["megno"] = [0.14634411215804347, 1.1464323554534699, 0.4068655897811968]
    if name == "meshfree_run":  # The file holds the ramp in the middle of the last step, and a fresh run at its end.
        expected["terms"] = expected["terms"] - [[0], [0], [0.025]]
    for field, array in expected.items():
        np.testing.assert_allclose(stored._arrays()[field], array, rtol=1e-9, atol=1e-9)


@pytest.mark.quick
def test_a_checkpoint_resumes(tmp_path):
    """Its first pixel is marked as failed after 7 steps, which no computation gives, and its last four are pending."""
    resumed = divergence_map(checkpoint=shutil.copy(FORMAT_1 / "map.checkpoint", tmp_path), **MAP)
    fresh = MAKERS["map"]()
    assert resumed.steps.ravel().tolist() == [7, *fresh.steps.flat[1:]]
    assert resumed.failed.ravel().tolist() == [True, *fresh.failed.flat[1:]]


def test_an_ensembles_checkpoint_resumes(tmp_path):
    """Its first system is said to have ended at time 7, and its last is pending."""
    resumed = ensemble.simulate(**FEW, checkpoint=shutil.copy(FORMAT_1 / "ensemble.checkpoint", tmp_path))
    np.testing.assert_allclose(resumed.time, [7, *MAKERS["fates"]().time[1:]])
    assert resumed.outcome.tolist() == [2, 0, 1]


def test_a_false_escape_in_a_checkpoint_is_computed_again(tmp_path):
    """The stored run says that the star escaped from its bound outer planet at t = 2160."""
    file = shutil.copy(FORMAT_1 / "ensemble_escape.checkpoint", tmp_path)
    for _ in range(2):
        resumed = ensemble.simulate([[0, 0], [1, 0], [7.5, 0]], [[0, 0], [0, 1], [0, 0.51]], [1, 1e-3, 1e-3],
                                    t_end=5000, escape=100, checkpoint=file)
        assert (resumed.outcome, resumed.time) == (ensemble.Outcome.SURVIVED, 5000)


@pytest.mark.parametrize("name", STOPPED)
def test_a_runs_checkpoint_resumes(name, tmp_path):
    """Each was stopped partway. A fresh run would fill the file with the same states, but as its first save."""
    file = Path(shutil.copy(FORMAT_1 / f"{name}.checkpoint", tmp_path))
    resumed, fresh = STOPPED[name](checkpoint=file), STOPPED[name]()
    for field, array in fresh._arrays().items():
        np.testing.assert_allclose(resumed._arrays()[field], array, rtol=1e-6, atol=1e-6)
    assert file.read_bytes().split(b"}\n", 1)[1][8:16] == (2).to_bytes(8, "little")


def test_a_checkpoint_remembers_a_close_encounter(tmp_path):
    """The stored run was stopped long after its encounter. It is finished first, and then resumed once more."""
    stored = shutil.copy(FORMAT_1 / "nbody_encounter.checkpoint", tmp_path)
    for _ in range(2):
        with pytest.warns(motes.AccuracyWarning, match="bodies 1 and 2 have a close encounter at t = 0.15,"):
            nbody.simulate([[0, 0], [1, 0], [1.05, -0.5]], [[0, 0], [0, 1], [0, 3]], [1, 1e-3, 0], dt=0.1,
                           steps=2 * 10**6, integrator="wisdom_holman", checkpoint=stored)


def test_there_is_a_sample_of_every_kind():
    assert {motes.load(file)._kind for file in FORMAT_1.glob("*.npz")} == set(motes._storage._KINDS)


@pytest.mark.parametrize("name", MAKERS)
def test_a_notebook_shows_each_result_as_one_picture(name):
    assert motes.load(FORMAT_1 / f"{name}.npz")._repr_png_().startswith(b"\x89PNG") and not pyplot.get_fignums()


def opens_whole_or_is_refused(file):
    try:
        result = motes.load(file)
    except ValueError as error:
        assert file.name in str(error)
    else:
        assert repr(result) and result._stored_settings()
        return result


@pytest.mark.parametrize("name", MAKERS)
@given(share=st.floats(0, 1, exclude_max=True), cut=st.booleans())
def test_a_truncated_or_damaged_file(tmp_path_factory, name, share, cut):
    data, file = bytearray((FORMAT_1 / f"{name}.npz").read_bytes()), tmp_path_factory.getbasetemp() / "damaged.npz"
    place = int(share * len(data))
    data[place] ^= 0x55
    file.write_bytes(data[:place] if cut else data)
    result, sound = opens_whole_or_is_refused(file), motes.load(FORMAT_1 / f"{name}.npz")
    assert result is None or (not cut and result._arrays().keys() == sound._arrays().keys() and all(
        np.array_equal(result._arrays()[field], array) for field, array in sound._arrays().items()))


@pytest.mark.parametrize("name", MAKERS)
def test_a_foreign_file_that_looks_like_ours(tmp_path, name):
    with np.load(FORMAT_1 / f"{name}.npz") as stored:
        entries = dict(stored)
    settings = json.loads(str(entries["settings"]))
    changes = [{key: value} for key, array in entries.items()
               for value in (None, np.float32(1), np.zeros((0, *array.shape[1:]), array.dtype), np.array(["x"]))]
    changes += [{"settings": json.dumps({key: value for key, value in settings.items() if key != left_out})}
                for left_out in settings]
    changes += [{"settings": json.dumps({**settings, key: "x"})} for key in settings] + [{"settings": "[]"}]
    for change in changes:
        np.savez(tmp_path / "foreign.npz", **{key: value for key, value in {**entries, **change}.items()
                                              if value is not None})
        opens_whole_or_is_refused(tmp_path / "foreign.npz")
