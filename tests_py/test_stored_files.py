"""Files that a release wrote must open in every later one. Those in stored/ are never written again."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import motes
from motes import heat, linalg, meshfree, nbody, vortex
from motes.threebody import divergence_map, divergence_times, trajectory
from scenes import BRIEF

FORMAT_1 = Path(__file__).with_name("stored") / "format_1"
MAP = dict(BRIEF, resolution=(6, 4), axes=("x1", "z1"))
MAKERS = {
    "map": lambda: divergence_map(**MAP),
    "times": lambda: divergence_times([[1, 2], [3, -4]], integrator="adaptive", **BRIEF),
    "trajectory": lambda: trajectory(dt=0.1, t_end=0.45, save_every=2),
    "twins": lambda: divergence_map(**MAP).twins(1, -8, save_every=100),
    "nbody": lambda: nbody.Scene(np.eye(3), np.eye(3)[::-1] / 2, np.array([1.0, 2, 0]), np.array([0, 0, 1]), 1.5, 0.1,
                                 0.01, 0.045).simulate(save_every=2, method="tree"),
    "linalg": lambda: linalg.solve([[4, 1], [2, 3]], [1, 2], method="sor", omega=1.1, rtol=1e-3),
    "heat": lambda: heat.simulate([1, 2, 3], dx=0.5, dt=0.1, t_end=0.25, boundary=(1, "insulated")),
    "meshfree": lambda: meshfree.solve_poisson(
        meshfree.rectangle(0.2), 1, [meshfree.Robin(range(6), 2, 1, 3, (0, -1))], c=-1, h=0.7, method="gmres",
        rtol=1e-3),
    "vortex": lambda: vortex.simulate([[0.3, 0.4], [0.6, 0.5]], [1, -2], dt=0.01, steps=3, grid=(8, 6)),
    "vorticity": lambda: MAKERS["vortex"]().vorticity(),
}


@pytest.mark.parametrize("name", MAKERS)
def test_results_open_whole(name):
    stored, fresh = motes.load(FORMAT_1 / f"{name}.npz"), MAKERS[name]()
    assert repr(stored) == repr(fresh) and stored._stored_settings() == fresh._stored_settings()
    for field, array in fresh._arrays().items():
        np.testing.assert_allclose(stored._arrays()[field], array, rtol=1e-9, atol=1e-9)


def test_a_checkpoint_resumes(tmp_path):
    """Its first pixel is marked as failed after 7 steps, which no computation gives, and its last four are pending."""
    resumed = divergence_map(checkpoint=shutil.copy(FORMAT_1 / "map.checkpoint", tmp_path), **MAP)
    fresh = MAKERS["map"]()
    assert resumed.steps.ravel().tolist() == [7, *fresh.steps.flat[1:]]
    assert resumed.failed.ravel().tolist() == [True, *fresh.failed.flat[1:]]
