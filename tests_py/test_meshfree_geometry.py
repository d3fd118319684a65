"""Gaps, holes, wedges and corners."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg

from clouds import L_SHAPE, robin, wave
from motes import AccuracyWarning
from motes.meshfree import (Cloud, Dirichlet, Neumann, Robin, box, derivatives, disc, from_mesh, polygon, rectangle,
                            solve_poisson)
from motes.meshfree._cases import relative_error
from scenes import GPUS, reference


def slotted(spacing, width):
    return polygon(spacing, [(-1, -1), (1, -1), (1, -width), (0, -width), (0, width), (1, width), (1, 1), (-1, 1)])


def across(cloud, bare=False, fixed=None, **options):
    """The solution, and the exact one with its slope. The two sides of the slot have opposite signs."""
    x, y = cloud.points.T[:2]
    reach, fixed = np.maximum(x - 0.1, 0), x > 1 - 1e-9 if fixed is None else fixed
    u, free = np.sign(y) * reach**5, cloud.boundary & ~fixed
    boundary = [Dirichlet(fixed, u[fixed]), *[Neumann(free, 0, cloud.normals)] * bool(free.any())]
    result = solve_poisson(cloud.points if bare else cloud, 20 * np.sign(y) * reach**3, boundary, **options)
    return result, u, 5 * np.sign(y) * reach**4


@pytest.mark.parametrize("bare", [False, True])
@pytest.mark.parametrize("width", [0.02, 0.01, 1e-3])
def test_a_gap_is_as_good_as_half_the_domain(width, bare):
    half, u, _ = across(polygon(0.02, [(-1, width), (1, width), (1, 1), (-1, 1)]))
    limit = np.abs(half.u - u).max()
    result, u, slope = across(slotted(0.02, width), bare)
    assert np.abs(result.u - u).max() < limit < 7e-4 and relative_error(result.gradient, np.c_[slope, 0 * u]) < 0.01
    heights = width * np.array([-1.5, -1, -0.5, 0.5, 1, 1.5])
    np.testing.assert_allclose(result.at(np.c_[np.full(6, 0.905), heights]), np.sign(heights) * 0.805**5, atol=1e-3)


def test_a_gap_at_sixth_order_and_in_derivatives():
    cloud = slotted(0.02, 0.004)
    result, u, _ = across(cloud, order=6)
    assert relative_error(result.u, u) < 2e-6 and np.abs(derivatives(cloud, order=4).dy @ u).max() < 1e-3


def test_a_gap_between_bare_dirichlet_points():
    cloud = slotted(0.02, 0.004)
    result, u, _ = across(cloud, bare=True, fixed=cloud.boundary)
    assert relative_error(result.u, u) < 1e-3


def test_a_gap_in_space():
    block = box(1 / 16, (0, 1, 0.002, 0.5, 0, 0.5))
    pair = Cloud(*(np.r_[each, each * [1, -1, 1]] for each in (block.points, block.normals)), {})
    (both, u, _), (one, own, _) = across(pair), across(block)
    assert relative_error(both.u, u) < 1.05 * relative_error(one.u, own) < 0.03


@pytest.mark.parametrize("device", GPUS)
def test_a_gpu_heeds_the_gap(device):
    block = rectangle(1 / 8, (0, 1, 0.002, 0.5))
    pair = Cloud(*(np.r_[each, each * [1, -1]] for each in (block.points, block.normals)), {})
    np.testing.assert_allclose(across(pair, device=device)[0].u, across(pair)[0].u, atol=1e-8)


def test_threads_change_no_bit_beside_walls():
    assert len({across(slotted(0.02, 0.004), order=4, threads=n)[0].u.tobytes() for n in (1, 2, 5)}) == 1


def test_a_plot_leaves_the_gap_empty():
    ax = across(slotted(0.05, 0.015))[0].plot()
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    columns, rows = ax.transData.transform([(x, y) for y in (0, 0.025, -0.025) for x in np.linspace(0.8, 0.98, 30)]).T
    gap, above, below = np.asarray(canvas.buffer_rgba())[-1 - rows.astype(int), columns.astype(int)].reshape(3, 30, 4)
    assert (gap == 255).all() and (above[:, 0] > above[:, 2]).all() and (below[:, 0] < below[:, 2]).all()


@pytest.mark.parametrize("order", [2, 4, 6])
def test_an_aerofoils_trailing_edge(order):
    cloud = from_mesh(reference("meshes/mesh_NACA0012_inv.su2"))
    result = solve_poisson(cloud, 0, [Dirichlet(cloud.parts["farfield"], lambda x, y: x),
                                      Neumann(cloud.parts["airfoil"], 0)], order=order)
    assert result.u[199] - 1 == pytest.approx(0.0338, rel=0.05)


def leak(cloud, hole, **options):
    boundary = [Neumann(cloud.parts[hole], 1), Dirichlet(cloud.parts["outer"], 0)]
    return solve_poisson(cloud, 0, boundary, **options).at([0.5, 0]) / np.log(2)


def ring(count, radius):
    return radius * np.exp(2j * np.pi * np.arange(count) / count)[:, None].view(float)


@pytest.mark.parametrize("order", [2, 6])
@pytest.mark.parametrize("radius", [0.1, 0.01, 1e-5])
def test_a_small_holes_flux(radius, order):
    assert leak(disc(0.02, inner_radius=radius), "inner", order=order) == pytest.approx(radius, rel=0.03)


@pytest.mark.parametrize("order", [2, 6])
@pytest.mark.parametrize("corners", [3, 4, 12, 64])
def test_a_small_polygonal_holes_flux(corners, order):
    found = leak(polygon(0.03, ring(200, 1), [ring(corners, 0.01)]), "hole0", order=order)
    assert found == pytest.approx(0.01 * np.sinc(1 / corners), rel=0.03)


@pytest.mark.parametrize("count", [6, 40])
def test_a_given_cloud_warns_of_a_hole_that_it_cannot_resolve(count):
    coarse = disc(0.02)
    points, normals = np.r_[coarse.points[1:], ring(count, 0.008)], np.r_[coarse.normals[1:], -ring(count, 1)]
    radii = np.hypot(*points.T)
    with pytest.warns(AccuracyWarning, match="cannot resolve the hole"):
        leak(Cloud(points, normals, {"inner": radii < 0.01, "outer": radii > 0.999}), "inner")
    solve_poisson(points, 1, [Neumann(radii < 0.01, 0, normals), Dirichlet(radii > 0.999, 0)])


def in_wedge(cloud):
    radii, end = np.hypot(*cloud.points.T), cloud.points[:, 0] > 1 - 1e-9
    result = solve_poisson(cloud, 9 * radii, [Dirichlet(end, radii[end] ** 3), Neumann(cloud.boundary & ~end, 0)])
    return np.abs(result.u - radii**3).max()


@pytest.mark.parametrize("degrees", [1, 2, 15])
def test_a_thin_wedge(degrees):
    assert in_wedge(polygon(0.02, [(0, 0), (1, 0), (1, np.tan(np.radians(degrees)))])) < 1e-3


def test_a_given_cloud_warns_of_a_wedge_that_it_cannot_resolve():
    side = np.outer(np.linspace(0.02, 1, 50), [1, 0.017])
    normals = np.r_[[[-1, 0]], np.tile([-0.017, 1], (50, 1)), np.tile([-0.017, -1], (50, 1))]
    with pytest.warns(AccuracyWarning, match="cannot resolve the thin part"):
        in_wedge(Cloud(np.r_[[[0, 0]], side, side * [1, -1]], normals, {}))


@pytest.mark.parametrize("bare", [False, True])
@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("cloud", [rectangle(0.05), box(0.1, jitter=0.2), polygon(0.05, L_SHAPE)])
def test_side_conditions_with_the_clouds_normals(cloud, shared, bare):
    x = cloud.points[:, 0]
    level = cloud.normals[:, 1:].any(axis=1)
    left, step, right = x == 0, (x == 0.5) & (cloud.normals[:, 0] > 0), x == 1
    boundary = [Neumann(where, value, cloud.normals if bare else None) for where, value in
                ((left, 1), (step, -1), (level if shared else level & ~left & ~step, 0)) if where.any()]
    result = solve_poisson(cloud.points if bare else cloud, 0, [*boundary, Dirichlet(right, 0)])
    np.testing.assert_allclose(result.u, 1 - x, atol=1e-8)


@given(st.integers(0, 999), st.integers(3, 9))
def test_each_side_of_a_polygon_has_its_own_condition(seed, count):
    random = np.random.default_rng(seed)
    corners = ring(count, 1) + random.uniform(-0.08, 0.08, (count, 2))
    cloud, slope, boundary = polygon(0.08, corners), random.normal(size=2), []
    u = cloud.points @ slope
    for start, along in zip(corners, np.roll(corners, -1, axis=0) - corners):
        normal, a = along[::-1] * [1, -1] / np.hypot(*along), random.choice([0.5, 3])
        own = np.abs((cloud.points - start) @ normal) < 1e-9
        boundary.append(Robin(own, a, 1, a * u[own] + slope @ normal))
    np.testing.assert_allclose(solve_poisson(cloud, 0, boundary).u, u, atol=1e-7)


@pytest.mark.parametrize("cloud", [rectangle(0.05), box(0.1)])
def test_one_constant_flux_holds_on_every_side(cloud):
    bowl = ((cloud.points - 0.5) ** 2).sum(axis=1)
    result = solve_poisson(cloud, 2 * cloud.points.shape[1], Neumann(cloud.boundary, 1))
    np.testing.assert_allclose(result.u, bowl - bowl.mean(), atol=1e-8)


@pytest.mark.parametrize("split", [False, True])
def test_values_along_the_halfway_normal_stay_right(split):
    cloud = rectangle(1 / 40)
    masks = cloud.parts.values() if split else [cloud.boundary]
    u = wave(cloud.points)[0]
    result = solve_poisson(cloud, -14 * u, [robin(cloud, mask, 0, 1) for mask in masks], c=-1, order=6)
    assert relative_error(result.u, u) < 1e-6


def test_forgotten_and_empty_conditions():
    cloud = rectangle(0.1)
    with pytest.warns(AccuracyWarning, match=r"boundary\[1\] selects no point"):
        solve_poisson(cloud, 1, [Dirichlet(cloud.boundary, 0), Dirichlet(lambda x, y: x == 0.35, 1)])
    with pytest.warns(AccuracyWarning, match="have no condition"):
        solve_poisson(cloud, 1, [Dirichlet(cloud.parts["left"] | cloud.parts["right"], 0)], c=-100)
    with pytest.raises(TypeError, match=r"boundary\[0\] needs normals"):
        solve_poisson(cloud.points, 1, Neumann(cloud.boundary, 0))
