"""Clouds whose points are much closer in one direction than in another."""

import numpy as np
import pytest

from motes.meshfree import Cloud, Dirichlet, box, derivatives, rectangle, solve_heat, solve_poisson
from tests_py.helpers.clouds import robin, wave

pytestmark = pytest.mark.numerical


def lattice(*cells):
    """The unit square or cube, with so many cells along each axis."""
    cloud = (rectangle if len(cells) == 2 else box)(1, np.ravel([(0, count) for count in cells]))
    cloud.points[:] /= cells
    return cloud


def boundary_layer(is_inside):
    """An annulus whose cells are a thousand times as long as they are thick at one of its walls."""
    depths = np.append(0, np.cumsum(np.minimum(3e-5 * 1.25 ** np.arange(40), 0.04)))
    depths *= 0.5 / depths[-1]
    radii = 0.5 + depths if is_inside else 1 - depths
    r, angle = (each.ravel() for each in np.meshgrid(radii, 2 * np.pi * np.arange(80) / 80))
    outward = np.column_stack([np.cos(angle), np.sin(angle)])
    return Cloud(r[:, None] * outward, outward * (1.0 * (r == r.max()) - (r == r.min()))[:, None], {})


@pytest.mark.parametrize("order, limit", [(2, 2e-3), (4, 3e-5), (6, 1e-6)])
@pytest.mark.parametrize("rows", [48, 120, 400])
def test_a_stretched_lattice_keeps_its_order(rows, order, limit):
    cloud = lattice(20, rows)
    u = np.sin(np.pi * cloud.points).prod(axis=1)
    result = solve_poisson(cloud.points, -2 * np.pi**2 * u, Dirichlet(cloud.boundary, 0), order=order)
    assert np.abs(result.u - u).max() < limit


@pytest.mark.quick
@pytest.mark.parametrize("order, limit", [(2, 1e-2), (4, 1e-3)])
@pytest.mark.parametrize("is_inside", [True, False])
def test_a_curved_boundary_layer(is_inside, order, limit):
    cloud = boundary_layer(is_inside)
    u, gradient = wave(cloud.points)
    result = solve_poisson(cloud, -13 * u, robin(cloud, cloud.boundary, 2, 1), order=order)
    assert np.abs(result.u - u).max() < limit
    assert np.abs(result.gradient - gradient).max() < 10 * limit


@pytest.mark.parametrize("cells, order, limit",
                         [((7, 7, 42), 4, 2e-3), ((7, 21, 21), 2, 2e-2), ((10, 15, 15), 6, 3e-4)])
def test_stretched_lattices_in_space(cells, order, limit):
    cloud = lattice(*cells)
    u = wave(cloud.points)[0]
    assert np.abs(solve_poisson(cloud, -13 * u, robin(cloud, cloud.boundary, 1, 0), order=order).u - u).max() < limit


def test_values_and_derivatives_between_the_files():
    cloud = lattice(20, 200)
    u, gradient = wave(cloud.points)
    targets = np.random.default_rng(0).random((300, 2))
    result = solve_poisson(cloud, -13 * u, robin(cloud, cloud.boundary, 1, 0), order=4)
    np.testing.assert_allclose(result.at(targets), wave(targets)[0], atol=2e-5)
    matrices = derivatives(cloud, order=4)
    np.testing.assert_allclose(np.column_stack([matrices.dx @ u, matrices.dy @ u]), gradient, atol=1e-3)


@pytest.mark.parametrize("order", [2, 4, 6])
def test_heat_is_stable_on_a_stretched_lattice(order):
    cloud = lattice(20, 120)
    u0 = np.sin(np.pi * cloud.points).prod(axis=1)
    run = solve_heat(cloud, u0, Dirichlet(cloud.boundary, 0), dt=1e-3, steps=60, order=order)
    np.testing.assert_allclose(run.u[-1], u0 * np.exp(-0.12 * np.pi**2), atol=1e-3)
