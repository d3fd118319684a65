import numpy as np
import pytest
import torch

import motes
from motes.threebody import System, divergence_map, divergence_times
from tests_py.helpers.references import grid_points, torch_counts
from tests_py.helpers.scenes import BRIEF, INTEGRATORS, SUN_EARTH_MOON

pytestmark = [pytest.mark.numerical, pytest.mark.filterwarnings("error::motes.PrecisionWarning")]


@pytest.mark.long
@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_single_is_as_near_to_double_as_torchs_float32_and_mixed_is_nearer(integrator):
    points, settings = grid_points(80, 60, (-9, 9, -9, 9)), dict(BRIEF, integrator=integrator)
    double, mixed, single = (divergence_times(points, precision=name, **settings).steps
                             for name in ("double", "mixed", "single"))
    fixed = dict(settings, integrator=integrator.replace("adaptive", "rk4"))
    by_torch = np.sum(torch_counts(points, dtype=torch.float32, **fixed)[0] != divergence_times(points, **fixed).steps)
    assert np.sum(mixed != double) < np.sum(single != double) <= 1.5 * by_torch


@pytest.mark.long
def test_on_the_classic_map_mixed_changes_little_and_single_is_grainy():
    double, mixed, single = (divergence_map(resolution=48, precision=name) for name in ("double", "mixed", "single"))
    assert (mixed.steps != double.steps).any()
    assert np.mean(abs(mixed.times - double.times) > 0.5) < 0.005
    assert 0.005 < np.mean(abs(single.times - double.times) > 0.5) < 0.15


def test_single_precision_loses_nothing_far_from_the_origin():
    settings = dict(axes=("vx1", "vy1"), extent=(-200, 200, 3.05e4, 3.1e4), resolution=12, steps=2000, dt=600,
                    shift=1e7, threshold=1e8, precision="single")
    near, far = (divergence_map(System(**{**SUN_EARTH_MOON, "positions": np.add(SUN_EARTH_MOON["positions"], offset)}),
                                **settings) for offset in (0, 2.0**59))
    assert len(np.unique(near.steps)) > 50 and not far.failed.any() and np.array_equal(near.steps, far.steps)


def test_single_precision_counts_past_its_own_integers():
    for integrator in ("euler", "adaptive"):
        result = divergence_times([[0, 0]], System(G=0), steps=2**24 + 3, dt=1e-7, precision="single",
                                  integrator=integrator)
        assert result.steps[0] == 2**24 + 3


@pytest.mark.parametrize("precision, finer, settings, words", [
    ("single", "mixed", dict(shift=1e-5), "the shift is 1e-05.*use precision='double'"),
    ("mixed", "double", dict(shift=-1e-8), "the shift is 1e-08"),
    ("single", "mixed", dict(extent=(5, 6, 0, 1e-6)), "spacing along y1"),
    ("single", "double", dict(extent=(10, 10 + 1e-6, 0, 1), axes=("m1", "vx2")), "spacing along m1"),
    ("double", None, dict(extent=(5, 5 + 1e-14, 0, 1)), "spacing along x1"),
    ("double", None, dict(shift=1e-15), "the shift"),
])
def test_what_cannot_be_resolved_is_warned_of(precision, finer, settings, words):
    with pytest.warns(motes.PrecisionWarning, match=words) as caught:
        divergence_map(resolution=4, steps=1, precision=precision, check=False, **settings)
    assert caught[0].filename == __file__
    if finer:
        divergence_map(resolution=4, steps=1, precision=finer, check=False, **settings)


def test_points_are_warned_of_too():
    with pytest.warns(motes.PrecisionWarning, match="the shift"):
        divergence_times([[0, 0], [1e6, 0]], steps=1, precision="single", check=False)
