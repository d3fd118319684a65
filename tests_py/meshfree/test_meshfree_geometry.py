"""Gaps, holes, wedges and corners."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.path import Path
from scipy import sparse
from scipy.sparse.linalg import spsolve

from motes import AccuracyWarning
from motes.meshfree import (Cloud, Dirichlet, Neumann, Robin, box, derivatives, disc, from_mesh, polygon, rectangle,
                            solve_poisson)
from motes.meshfree._cases import relative_error
from motes.meshfree._polygons import _require_simple
from tests_py.helpers.clouds import L_SHAPE, robin, wave
from tests_py.helpers.scenes import GPUS, reference

pytestmark = pytest.mark.numerical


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
    (both, u, _), (one, own, _) = across(pair, check=False), across(block, check=False)
    assert relative_error(both.u, u) < 1.05 * relative_error(one.u, own) < 0.03


@pytest.mark.parametrize("device", GPUS)
def test_a_gpu_heeds_the_gap(device):
    block = rectangle(1 / 8, (0, 1, 0.002, 0.5))
    pair = Cloud(*(np.r_[each, each * [1, -1]] for each in (block.points, block.normals)), {})
    there, here = (across(pair, device=each, check=False)[0].u for each in (device, "cpu"))
    np.testing.assert_allclose(there, here, atol=1e-8)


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


@pytest.mark.quick
@pytest.mark.parametrize("order", [2, 6])
@pytest.mark.parametrize("radius", [0.1, 0.01, 1e-5])
def test_a_small_holes_flux(radius, order):
    # Over the many rings about the smallest hole, the estimate is ten times the error, and would warn.
    found = leak(disc(0.02, inner_radius=radius), "inner", order=order, check=radius > 1e-5)
    assert found == pytest.approx(radius, rel=0.03)


@pytest.mark.long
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
    with pytest.warns(AccuracyWarning) as caught:  # The solver may warn too.
        leak(Cloud(points, normals, {"inner": radii < 0.01, "outer": radii > 0.999}), "inner")
    assert any("cannot resolve the hole" in str(each.message) for each in caught)


@pytest.mark.parametrize("count", [6, 12, 20, 30, 40, 200])
@pytest.mark.parametrize("order", [2, 4])
def test_a_small_insulated_hole_takes_the_value_around_it_or_warns(count, order):
    points = np.r_[disc(0.04).points[1:], ring(count, 0.016)]
    radii = np.hypot(*points.T)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        found = solve_poisson(points, 0, [Neumann(radii < 0.02, 0, -points), Dirichlet(radii > 0.999, 1)], order=order)
    has_warned = any("cannot resolve the hole" in str(each.message) for each in caught)
    if has_warned:
        assert count > 12
    else:
        assert [str(each.message) for each in caught] == []
        assert found.u == pytest.approx(1, abs=1e-5)


def in_wedge(cloud):
    radii, end = np.hypot(*cloud.points.T), cloud.points[:, 0] > 1 - 1e-9
    result = solve_poisson(cloud, 9 * radii, [Dirichlet(end, radii[end] ** 3), Neumann(cloud.boundary & ~end, 0)])
    return np.abs(result.u - radii**3).max()


@pytest.mark.quick
@pytest.mark.parametrize("degrees", [1, 2, 15])
def test_a_thin_wedge(degrees):
    assert in_wedge(polygon(0.02, [(0, 0), (1, 0), (1, np.tan(np.radians(degrees)))])) < 1e-3


def test_a_given_cloud_warns_of_a_wedge_that_it_cannot_resolve():
    side = np.outer(np.linspace(0.04, 1, 25), [1, 0.017])
    normals = np.r_[[[-1, 0]], np.tile([-0.017, 1], (25, 1)), np.tile([-0.017, -1], (25, 1))]
    with pytest.warns(AccuracyWarning, match="cannot resolve the thin part"):
        assert in_wedge(Cloud(np.r_[[[0, 0]], side, side * [1, -1]], normals, {})) > 0.05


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


def test_overlapping_and_inward_conditions_warn():
    cloud = rectangle(0.1)
    rest, top = [Neumann(cloud.boundary, 0), Dirichlet(cloud.parts["bottom"], 0)], cloud.parts["top"]
    with pytest.warns(AccuracyWarning, match="overlap and differ"):
        solve_poisson(cloud, 0, [*rest, Neumann(top, 1)])
    x, y = cloud.points.T
    sides = [Neumann(cloud.parts["left"] | cloud.parts["right"], 0), rest[1]]
    with pytest.warns(AccuracyWarning, match="points into the cloud"):
        solve_poisson(cloud, 0, [*sides, Neumann(top & (x > 0) & (x < 1), 1, [0, -1])])
    np.testing.assert_allclose(solve_poisson(cloud, 0, [*sides, Neumann(top, 1), Neumann(top, 1)]).u, y, atol=1e-8)
    halves = solve_poisson(cloud, 0, [*sides, Neumann(top & (x < 0.51), 1), Neumann(top & (x > 0.49), -1)])
    assert halves.at([0.5, 1]) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("around, warns", [(8, True), (32, False)])
def test_a_bore_is_resolved_or_warns(around, warns):
    step = 2 * np.pi / around
    radii = 0.1 * (1 + step) ** np.arange(7)
    r, angle, z = (each.ravel() for each in np.meshgrid(radii, step * np.arange(around), 0.2 * step * np.arange(6)))
    outward, inner, outer = np.c_[np.cos(angle), np.sin(angle)], r == radii[0], r == radii[-1]
    ends = 1.0 * (z == z.max()) - (z == 0)
    cloud = Cloud(np.c_[r[:, None] * outward, z], np.c_[(1.0 * outer - inner)[:, None] * outward, ends], {})
    boundary = [Neumann(inner, 1), Neumann((ends != 0) & ~inner, 0), Dirichlet(outer, 0)]
    if warns:
        with pytest.warns(AccuracyWarning, match="cannot resolve the hole"):
            solve_poisson(cloud, 0, boundary)
    else:
        assert relative_error(solve_poisson(cloud, 0, boundary).u, 0.1 * np.log(radii[-1] / r)) < 0.03


def test_gradients_on_the_lips_of_a_bare_gap():
    cloud = slotted(0.02, 0.004)
    result, u, slope = across(cloud, bare=True, fixed=cloud.boundary)
    lips = (np.abs(cloud.points[:, 1]) < 0.005) & (cloud.points[:, 0] > 0.2) & (cloud.points[:, 0] < 0.9)
    for found in (result.gradient[lips], result.gradient_at(cloud.points[lips])):
        np.testing.assert_allclose(found, np.c_[slope, 0 * u][lips], atol=0.03)


@pytest.mark.parametrize("cloud", [rectangle(0.05, (0, 1, 0, 0.03)), box(0.05, (0, 1, 0, 1, 0, 0.01))])
def test_a_part_thinner_than_the_spacing(cloud):
    bowl = (cloud.points**2).sum(axis=1)
    result = solve_poisson(cloud, 2 * cloud.points.shape[1], Dirichlet(cloud.boundary, bowl[cloud.boundary]))
    np.testing.assert_allclose(result.u, bowl, atol=1e-8)


def comb(fins):
    """A base of height 0.2, with fins of width 0.06 and height 0.6."""
    return np.array([(0, 0), (1, 0), (1, 0.2), *[
        (middle + x, y) for middle in np.linspace(0.85, 0.15, fins)
        for x, y in ((0.03, 0.2), (0.03, 0.8), (-0.03, 0.8), (-0.03, 0.2))], (0, 0.2)])


@given(st.floats(0, 6.3), st.sampled_from([0.002, 0.05]))
def test_a_turned_polygon_does_not_cross_itself(angle, spacing):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    corners = comb(3) @ turn / spacing**2

    def check(corners):
        _require_simple(corners, np.roll(corners, -1, axis=0) - corners, np.zeros(len(corners), int))

    check(corners)
    # Exchanging the two lowest corners makes two sides cross, and the same check must notice that.
    with pytest.raises(ValueError, match="a side of vertices crosses one of vertices"):
        check(corners[[1, 0, *range(2, len(corners))]])


@pytest.mark.quick
def test_a_heat_sinks_fins_against_finite_volumes():
    h, loss = 1 / 300, 0.5
    x, y = np.meshgrid((np.arange(300) + 0.5) * h, (np.arange(240) + 0.5) * h)
    solid = Path(np.r_[comb(4), comb(4)[:1]]).contains_points(np.c_[x.ravel(), y.ravel()])
    next_to = sparse.kronsum(*(sparse.diags([1.0, 1.0], [-1, 1], (n, n)) for n in (300, 240))).tocsr()[solid][:, solid]
    inner, heated = next_to @ np.ones(solid.sum()), y.ravel()[solid] < h
    cooled = (4 - inner - heated) * loss * h / (1 + loss * h / 2)
    expected = spsolve(sparse.diags(inner + cooled) - next_to, h * heated)[150] + h / 2
    cloud = polygon(0.02, comb(4))
    bottom = cloud.points[:, 1] == 0
    result = solve_poisson(cloud, 0, [Neumann(bottom, 1), Robin(cloud.boundary & ~bottom, loss, 1, 0)])
    assert result.at([0.5, 0]) == pytest.approx(expected, rel=0.01)


def test_values_and_gradients_within_a_solid_electrode():
    cloud = rectangle(0.025)
    fixed = cloud.boundary | (np.abs(cloud.points - 0.5).max(axis=1) < 0.21)
    u, slope = wave(cloud.points)[:2]
    result = solve_poisson(cloud.points, -13 * u, Dirichlet(fixed, u[fixed]))
    targets = np.random.default_rng(0).uniform(0.2, 0.8, (300, 2))
    np.testing.assert_allclose(result.at(targets), wave(targets)[0], atol=1e-3)
    np.testing.assert_allclose(result.gradient, slope, atol=0.05)
