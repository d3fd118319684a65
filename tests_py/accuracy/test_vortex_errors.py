"""The estimate of a vortex call finds each kind of wrong answer, and names its cause."""

import numpy as np
import pytest

import motes
from motes import vortex

pytestmark = pytest.mark.numerical

POINTS = dict(method="direct", core=0)


def warns(text):
    return pytest.warns(motes.AccuracyWarning, match=text)


@pytest.mark.quick
@pytest.mark.parametrize("tracers", [0, 300])
def test_a_dipole_that_meets_a_vortex(tracers):
    positions = np.r_[[[-1, 0.02], [-1, -0.02], [0, 0]], 20 + np.random.default_rng(0).random((tracers, 2))]
    circulations = np.r_[1, -1, 1, np.zeros(tracers)]
    with warns("dt = 0.005 is too long"):
        vortex.simulate(positions, circulations, dt=0.005, t_end=0.6, **POINTS)

    # The three close in on an unstable triangle, and soon after t = 0.3 rounding decides how they leave it. The value
    # is that of SciPy's DOP853.
    run = vortex.simulate(positions, circulations, dt=2e-5, t_end=0.3, **POINTS)
    assert run.positions[-1, 0] == pytest.approx([-0.0399, 0.0421], abs=1e-4)


def test_a_small_ring_on_the_default_grid():
    angles = 2 * np.pi * np.arange(7) / 7
    ring = 0.5 + 0.03 * np.c_[np.cos(angles), np.sin(angles)]
    period = 2 * np.pi / (6 / (4 * np.pi * 0.03**2))
    with warns("grid is too coarse"):
        vortex.simulate(ring, 1, dt=period / 200, steps=2000)
    run = vortex.simulate(ring, 1, dt=period / 200, steps=2000, **POINTS)
    assert run.positions[-1] == pytest.approx(ring, abs=1e-6)


@pytest.mark.parametrize("spacing", [1 / 256, 1 / 1000])
def test_a_dipole_beside_a_patch(spacing):
    patches, strengths = vortex.two_patches(spacing)
    positions, circulations = np.r_[patches, [[0.1, 0.101], [0.1, 0.099]]], np.r_[strengths, 2e-4, -2e-4]
    with warns("default core.*swamps"):
        vortex.velocities(positions, circulations)
    with warns(f"way that particle {len(patches)} and its neighbours travel.*default core"):
        vortex.simulate(positions, circulations, dt=0.05, t_end=1)
    alone = vortex.velocities(positions[-2:], circulations[-2:], **POINTS)
    assert alone[:, 0] == pytest.approx([0.0159, 0.0159], abs=1e-4)
    vortex.velocities(positions, circulations, check=False)


def test_a_patch_with_too_long_a_step():
    with warns("angular impulse|bulk of the particles"):
        vortex.simulate(*vortex.two_patches(), dt=3, steps=12)


def test_a_random_cloud_has_close_pairs_that_are_no_structures():
    cloud = 0.5 + 0.1 * np.random.default_rng(0).normal(size=(20_000, 2))
    assert vortex.simulate(cloud, 1e-6, dt=0.1, steps=20, domain=None).error < 0.02


@pytest.mark.long
def test_chaos_is_no_error():
    positions = np.random.default_rng(2).random((5, 2))
    run, finer = (vortex.simulate(positions, 1, dt=dt, t_end=100, **POINTS) for dt in (0.002, 0.001))
    assert np.abs(run.positions[-1] - finer.positions[-1]).max() > 0.1 and run.error < 0.02


@pytest.mark.parametrize("tracers", [2, 100])
def test_tracers_that_drift_in_phase(tracers):
    """The first two are on one spot."""
    angles = np.r_[0, np.linspace(0, 6, tracers - 1)]
    with warns("dt = 0.7 is too long"):
        run = vortex.simulate(np.r_[[[0, 0]], np.c_[np.cos(angles), np.sin(angles)]],
                              np.r_[2 * np.pi, np.zeros(tracers)], dt=0.7, t_end=20, **POINTS)
    true = np.linalg.norm(run.positions[-1, 1] - [np.cos(20), np.sin(20)])
    assert run.error == pytest.approx(true, rel=0.5)


def test_a_sheet_that_rolls_up():
    along = (np.arange(200) + 0.5) * np.pi / 200
    sheet = np.c_[np.cos(along), 0 * along], np.cos(along) * np.pi / 200
    with warns("bulk of the particles.*dt = 0.05 is too long"):
        vortex.simulate(*sheet, dt=0.05, t_end=4, method="direct", core=0.2)
    assert vortex.simulate(*sheet, dt=0.005, t_end=4, method="direct", core=0.2).error < 0.005
