"""Kinds of problem whose error is hard to estimate. Each is compared with a known solution."""

import warnings

import numpy as np
import pytest

import motes
from motes.meshfree import Dirichlet, Neumann, Robin, disc, rectangle, solve_poisson
from trial.poisson import draw_poisson
from trial.subjects import generator

pytestmark = [pytest.mark.numerical, pytest.mark.quick]


def overestimate(exact, *arguments, **keywords):
    """Solve, and return the estimate of the error over the true error."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", motes.AccuracyWarning)
        result = solve_poisson(*arguments, **keywords)
    return result.error / (np.abs(result.u - exact).max() / np.abs(exact).max())


@pytest.mark.parametrize("order", [2, 4, 6])
def test_a_harmonic_solution_on_the_regular_rings_about_a_tiny_hole(order):
    cloud = disc(0.07, inner_radius=0.03)
    exact = np.log(np.hypot(*cloud.points.T))
    boundary = Dirichlet(cloud.boundary, exact[cloud.boundary])
    assert 1 / 5 < overestimate(exact, cloud, 0, boundary, order=order) < 5


@pytest.mark.parametrize("order", [2, 4])
def test_a_smooth_solution_with_a_variable_k_is_estimated_closely(order):
    cloud = rectangle(0.04, jitter=0.2)
    x, y = cloud.points.T
    exact = np.sin(3 * x + 2 * y)
    k = np.exp(2 * x)
    f = k * (6 * np.cos(3 * x + 2 * y) - 13 * exact)
    boundary = Dirichlet(cloud.boundary, exact[cloud.boundary])
    assert 2 / 3 < overestimate(exact, cloud, f, boundary, k=k, order=order) < 3 / 2


def test_the_edge_of_a_source_within_the_thin_layer_of_a_point():
    cloud = rectangle(0.1)
    edge, width = 0.501, 1e-3
    beyond = (cloud.points[:, 0] - edge) / width
    exact = (1 + np.sign(beyond) * (1 - np.exp(-np.abs(beyond)))) / 2
    ratio = overestimate(exact, cloud, lambda x, y: (x > edge) / -width**2, Neumann(cloud.boundary, 0), c=-width**-2)
    assert 1 / 3 < ratio < 3


def test_a_flux_whose_function_jumps_off_a_curved_wall():
    """The function takes the normal of the nearest point, so it jumps halfway along each chord."""
    cloud = disc(0.1)
    normals = cloud.normals[cloud.boundary]

    def value(x, y):
        nearest = (np.column_stack([x, y]) @ normals.T).argmax(axis=1)
        return 0.03 * np.sin(2 * x) + 2 * np.cos(2 * x) * normals[nearest, 0]

    exact = np.sin(2 * cloud.points[:, 0])
    assert 1 / 3 < overestimate(exact, cloud, -4 * exact, Robin(cloud.boundary, 0.03, 1, value), order=6) < 3


def test_the_estimate_does_not_depend_on_the_threads():
    cloud = rectangle(0.02, jitter=0.2)
    k = np.exp(cloud.points[:, 0])
    one, two = (solve_poisson(cloud, 1, Dirichlet(cloud.boundary, 0), k=k, threads=count) for count in (1, 2))
    assert one.error == two.error > 0


@pytest.mark.parametrize("seed, number, mark", [
    pytest.param(0, 6, "halfway", id="a corner's facet that goes to the wrong condition"),
    pytest.param(0, 75, "resonance", id="a resonance that multigrid hardly sees"),
    pytest.param(9102, 195, "box", id="stencils that cannot become wider across a thin box"),
    pytest.param(0, 238, "hole", id="a Dirichlet wall that ends at a re-entrant edge"),
    pytest.param(2, 488, "square source", id="a rough source whose error would cancel that of the spacing"),
    pytest.param(9102, 179, "square source", id="the edge of an array among thin layers"),
])
def test_a_wrong_answer_from_the_trial_is_loud(seed, number, mark):
    outcome = draw_poisson(generator("poisson", seed, number)).outcome()
    assert mark in outcome.description
    assert outcome.true_error > 0.05 and outcome.estimate > 0.02 and outcome.warning


def test_a_smooth_array_with_two_values_in_a_wall_s_stencil_is_no_jump():
    assert draw_poisson(generator("poisson", 9102, 117)).outcome().is_well_estimated
