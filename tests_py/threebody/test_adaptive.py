"""The adaptive integrator gives the true map."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

from motes.threebody import System, divergence_map, divergence_times
from tests_py.helpers.references import CLASSIC, grid_points, scipy_count
from tests_py.helpers.scenes import BRIEF, PYTHAGOREAN, SUN_EARTH_MOON

pytestmark = pytest.mark.numerical


@pytest.mark.long
def test_classic_map_matches_scipy():
    # The middle of the view, where most pixels diverge.
    extent = (-9, 11, -10, 10)
    truth = np.array([scipy_count(point) for point in grid_points(8, 8, extent)])
    result = divergence_map(resolution=8, extent=extent, integrator="adaptive")
    assert (truth < 50_000).mean() > 0.5 and not result.failed.any()
    assert np.abs(result.steps.ravel() - truth).max() <= 50
    tight = divergence_map(resolution=8, extent=extent, integrator="adaptive", tol=1e-14)
    assert np.array_equal(tight.steps.ravel(), truth)


@pytest.mark.long
@pytest.mark.parametrize("scene, extent, settings", [
    (CLASSIC, (-9, 9, -9, 9), BRIEF),
    (CLASSIC, (-9, 9, -9, 9), dict(steps=40, dt=0.7, threshold=0.05)),
    (CLASSIC, (0, 40, 0, 80), dict(BRIEF, axes=("m1", "m3"))),
    (PYTHAGOREAN, (-1, 1, -1, 1), dict(axes=("vx1", "vy2"), steps=3000, dt=2e-3, threshold=0.01)),
    (SUN_EARTH_MOON, (1.502e11, 1.506e11, 3.05e4, 3.1e4), dict(axes=("x1", "vy1"), steps=2000, dt=600, shift=1e3,
                                                               threshold=2e4)),
], ids=["brief", "many steps a sample", "masses from zero", "pythagorean", "SI units"])
def test_other_scenes_match_scipy(scene, extent, settings):
    truth = [scipy_count(point, scene, **settings) for point in grid_points(5, 4, extent)]
    result = divergence_map(System(**scene), resolution=(5, 4), extent=extent, integrator="adaptive", **settings)
    assert len(set(truth)) > 4 and result.steps.ravel().tolist() == truth


@pytest.mark.long
def test_a_tighter_tolerance_gives_a_truer_map():
    def times(tol):
        return divergence_map(resolution=100, integrator="adaptive", tol=tol, check=False).times

    truth = times(1e-15)
    wrong = [np.mean(np.abs(times(tol) - truth) > 0.05) for tol in (1e-4, 1e-6, 1e-8, None, 1e-12)]
    assert wrong == sorted(wrong, reverse=True) and wrong[0] > 0.01
    assert wrong[3] <= 0.001 and wrong[4] == 0


@pytest.mark.long
def test_the_default_tolerance_follows_a_small_shift():
    def times(tol):
        return divergence_map(resolution=30, extent=(0, 10, -5, 5), shift=1e-7, steps=120_000, integrator="adaptive",
                              tol=tol, check=False).times

    truth = times(1e-16)
    assert np.mean(abs(times(None) - truth) <= 0.05) >= 0.99 > np.mean(abs(times(1e-9) - truth) <= 0.05)


@pytest.mark.quick
@given(points=st.lists(st.tuples(st.integers(-90, 90), st.integers(-90, 90)), min_size=1, max_size=9),
       threshold=st.floats(0.002, 0.05))
def test_no_brief_crossing_between_steps_is_skipped(points, threshold):
    """Low thresholds are crossed for moments only; the twins' own orbits look at every sample."""
    result = divergence_times(np.array(points) / 10, integrator="adaptive", tol=1e-13, steps=8000, threshold=threshold)
    for (x, y), count in zip(result.points, result.steps):
        apart = result.twins(x, y, save_every=1).separation[:-1] > threshold
        assert count == (apart.argmax() if apart.any() else 8000)


def test_counts_do_not_depend_on_how_long_the_run_goes_on():
    short, long = (divergence_map(resolution=30, integrator="adaptive", steps=steps) for steps in (21_337, 50_000))
    assert np.array_equal(short.steps, np.minimum(long.steps, 21_337))


@pytest.mark.parametrize("device", ["cpu", "emulator"])
def test_collisions_and_tight_binaries_cost_bounded_work(device):
    """Bodies 1 and 2 fall together from rest, and only a sideways speed makes them miss."""
    system = System([1, 1, 0], [[1, 0, 0], [0, 0, 0], [0, 0, 50]], np.zeros((3, 3)), G=1)
    points = [[2, 0], [2, 1e-9], [2, 0.3], [1e-6, 1400]]
    result = divergence_times(points, system, axes=("x1", "vy1"), shift=0, integrator="adaptive", device=device)
    fall = np.pi / np.sqrt(2)
    assert result.failed.tolist() == [True, True, False, True]
    assert result.steps.tolist() == [int(fall / 1e-3) + 1] * 2 + [50_000, 1]
