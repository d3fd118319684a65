"""Orders 4 and 6, a variable k, and the differentiation matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve

import motes
from motes.meshfree import Dirichlet, Neumann, box, derivatives, disc, rectangle, solve_poisson
from motes.meshfree._cases import relative_error
from tests_py.helpers.clouds import order, robin, uneven, wave

pytestmark = pytest.mark.numerical

CONDITIONS = {
    "Dirichlet": lambda c: [robin(c, c.boundary, 1, 0)],
    "mixed": lambda c: [robin(c, c.boundary, 0, 1), robin(c, c.parts["left"], 1, 0)],
    "Robin": lambda c: [robin(c, c.boundary, 2, 1)],
}


def fitted(clouds, conditions, degree, variable=False):
    errors = []
    for cloud in clouds:
        (u, gradient), k = wave(cloud.points), np.exp(variable * cloud.points[:, 0])
        result = solve_poisson(cloud, k * (variable * gradient[:, 0] - 13 * u) - u, conditions(cloud), c=-1, k=k,
                               order=degree, rtol=1e-13, check=False)
        errors.append(relative_error(result.u, u))
    return order([len(cloud.points) ** (-1 / cloud.points.shape[1]) for cloud in clouds], errors)


@pytest.mark.parametrize("degree", [4, 6])
@pytest.mark.parametrize("conditions", CONDITIONS)
@pytest.mark.parametrize("kind", ["jittered", "random", "graded"])
def test_orders_in_the_plane(kind, conditions, degree):
    assert fitted([uneven(kind, side) for side in (24, 36, 54, 81)], CONDITIONS[conditions], degree) > degree - 1


@pytest.mark.long
@pytest.mark.parametrize("degree", [4, 6])
@pytest.mark.parametrize("kind, conditions", [("jittered", "mixed"), ("random", "Robin"), ("graded", "Dirichlet")])
def test_orders_in_space(kind, conditions, degree):
    assert fitted([uneven(kind, side, 3) for side in (13, 18, 25)], CONDITIONS[conditions], degree) > degree - 1


@pytest.mark.parametrize("degree", [2, 4, 6])
def test_a_smooth_k_keeps_the_order(degree):
    clouds = [disc(spacing, inner_radius=0.4) for spacing in (0.04, 0.028, 0.02)]
    assert fitted(clouds, CONDITIONS["Robin"], degree, variable=True) > degree - 0.5


@given(st.integers(0, 999), st.sampled_from([4, 6]))
def test_polynomials_are_exact(seed, degree):
    random = np.random.default_rng(seed)
    cloud, way, targets = rectangle(1 / 14, jitter=0.4, seed=seed), random.uniform(-0.5, 0.5, 2), random.random((9, 2))
    s, edge, free = cloud.points @ way + 0.5, cloud.boundary, cloud.parts["top"]
    u, slope, bend = s**degree, degree * s ** (degree - 1), degree * (degree - 1) * s ** (degree - 2) * (way @ way)
    result = solve_poisson(cloud, bend, [Dirichlet(edge & ~free, u[edge & ~free]),
                                         Neumann(free, slope[free] * way[1], (0, 1))], order=degree, rtol=1e-12)
    matrices = derivatives(cloud, order=degree)
    for found, expected in ((result.u, u), (result.gradient, np.outer(slope, way)), (matrices.laplacian @ u, bend),
                            (result.at(targets), (targets @ way + 0.5) ** degree), (matrices.dy @ u, slope * way[1])):
        np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize("degree", [2, 6])
@pytest.mark.parametrize("ratio", [1000, 1e-3, 1.5])
def test_the_flux_through_a_layered_slab(ratio, degree):
    cloud = rectangle(0.01, jitter=0.2)
    boundary = [Neumann(cloud.boundary, 0), Dirichlet(cloud.parts["left"], 0), Dirichlet(cloud.parts["right"], 1)]
    result = solve_poisson(cloud, 0, boundary, k=lambda x, y: np.where(x < 0.5, 1, ratio), order=degree)
    fluxes = result.gradient_at([[0.2, 0.5], [0.8, 0.5]])[:, 0] * [1, ratio]
    np.testing.assert_allclose(fluxes, 2 / (1 + 1 / ratio), rtol=0.015)


def test_a_strip_too_thin_for_the_order_gets_a_lower_one_and_its_error():
    cloud = rectangle(0.02, (0, 1, 0, 0.06))
    u = wave(cloud.points)[0]
    result = solve_poisson(cloud, -13 * u, CONDITIONS["mixed"](cloud), order=6)
    assert relative_error(result.u, u) < 0.01
    assert 0.2 < result.error / np.abs(result.u - u).max() < 5


def test_a_file_keeps_the_order_and_k(tmp_path):
    cloud = disc(0.06, inner_radius=0.3)
    result = solve_poisson(cloud, 1, robin(cloud, cloud.boundary, 2, 1), k=lambda x, y: 3 + x, order=4)
    result.save(tmp_path / "a.npz")
    copy = motes.load(tmp_path / "a.npz")
    assert np.array_equal(copy.gradient, result.gradient) and np.abs(copy.matrix @ copy.u - copy.rhs).max() < 1e-9


@pytest.mark.parametrize("change, message", [
    (dict(k=0), "k must be above zero"), (dict(k=lambda x, y: x - 0.5), r"k\[0\] is -0.5"),
    (dict(order=3), "2, 4 or 6"), (dict(order=6), "at least 49 for order=6, got 36"),
    (dict(k=lambda x, y: x[1:]), r"k must have shape \(36,\)"),
    (dict(f=lambda x: x), "f must take the arrays x, y"), (dict(order=4, h=0.3), "h = 0.3 is too small"),
])
def test_bad_arguments_are_named(change, message):
    cloud = rectangle(0.2)
    with pytest.raises((ValueError, TypeError), match=message):
        solve_poisson(**{"points": cloud, "f": 1, "boundary": Dirichlet(cloud.boundary, 0), **change})


@pytest.mark.long
@pytest.mark.parametrize("degree", [2, 4, 6])
@pytest.mark.parametrize("kind", ["jittered", "random"])
def test_derivatives_converge_and_build_an_equation(kind, degree):
    sides, slopes, errors = np.array([20, 40, 80]), [], []
    for cloud in (uneven(kind, side) for side in sides):
        (u, gradient), d, inside = wave(cloud.points), derivatives(cloud, order=degree), ~cloud.boundary
        slopes.append(relative_error(np.c_[d.dx @ u, d.dy @ u], gradient))
        matrix = sparse.diags(1.0 * inside) @ (d.laplacian + 5 * d.dx) + sparse.diags(1.0 * ~inside)
        errors.append(relative_error(spsolve(matrix.tocsc(), np.where(inside, 5 * gradient[:, 0] - 13 * u, u)), u))
    assert min(order(1 / sides, slopes), order(1 / sides, errors)) > degree - 0.4


@pytest.mark.parametrize("degree", [2, 4, 6])
def test_the_laplacian_of_a_random_cloud_is_stable(degree):
    cloud = uneven("random", 20)
    inner = derivatives(cloud, order=degree).laplacian.toarray()[np.ix_(~cloud.boundary, ~cloud.boundary)]
    assert np.linalg.eigvals(inner).real.max() == pytest.approx(-2 * np.pi**2, rel=0.02)


def test_derivatives_in_space_and_in_any_unit():
    points = box(0.1, jitter=0.3).points
    (u, gradient), d = wave(points), derivatives(1e-9 * points + 1e-6, order=4)
    assert relative_error(1e-9 * np.c_[d.dx @ u, d.dy @ u, d.dz @ u], gradient) < 3e-3
    assert not hasattr(derivatives(rectangle(0.2)), "dz")


@pytest.mark.parametrize("points, message", [
    (np.r_[rectangle(0.2).points, [[0, 0]]], "0 and 36 coincide"), (np.outer(np.arange(99), [1, 2]), "too few rows"),
    (np.eye(2), "too few"),
])
def test_derivatives_name_bad_points(points, message):
    with pytest.raises(ValueError, match=message):
        derivatives(points)
