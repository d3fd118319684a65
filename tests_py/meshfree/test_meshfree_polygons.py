"""The named sides of a polygon, and its graded spacing."""

import pickle
import tracemalloc

import numpy as np
import pytest
from matplotlib.path import Path
from scipy.spatial import cKDTree

from motes.meshfree import Dirichlet, Neumann, _masks, polygon, solve_poisson
from motes.meshfree._cases import relative_error
from tests_py.helpers.clouds import L_SHAPE, order, robin, wave

pytestmark = pytest.mark.numerical

SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)], float)
TRIANGLE = np.array([(0.1, 0.1), (0.4, 0.15), (0.2, 0.4)])
FIN = [(0, 0), (1, 0), (1, 0.2), (0.51, 0.2), (0.51, 0.8), (0.49, 0.8), (0.49, 0.2), (0, 0.2)]


def circle(count, radius):
    angles = 2 * np.pi * np.arange(count) / count
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def towards_corner(x, y):
    return 0.004 + 0.05 * np.hypot(x - 0.5, y - 0.5)


def measured_spacings(cloud):
    """The points that are well inside, the spacing at each, and the spacings at its four nearest neighbours."""
    distances, nearest = cKDTree(cloud.points).query(cloud.points, 5)
    spacings = distances[:, 1:].mean(axis=1)
    is_inside = ~cloud.boundary[nearest].any(axis=1)
    return cloud.points[is_inside], spacings[is_inside], spacings[nearest[is_inside, 1:]]


def is_on_segment(points, start, end):
    way_round = np.hypot(*(points - start).T) + np.hypot(*(points - end).T)
    return way_round < np.hypot(*(end - start)) + 1e-13


@pytest.mark.parametrize("turn", [1, -1])
@pytest.mark.parametrize("chosen", [[0, 1, 2, 3, 4, 5], [0, 1, 2, 3, 4, 5, 0], [0, 0, 1, 2, 2, 2, 3, 4, 5, 5]],
                         ids=["plain", "closed", "repeats"])
def test_a_side_runs_from_its_vertex_to_the_next(chosen, turn):
    loops = [np.array(L_SHAPE)[chosen][::turn], TRIANGLE[::turn], TRIANGLE[[0, 1, 1, 2]] / 2 + [0.6, 0.1]]
    cloud = polygon(0.1, loops[0], loops[1:])
    segments = [segment for loop in loops for segment in zip(loop, np.roll(loop, -1, axis=0))]
    assert list(cloud.parts) == ["outer", "hole0", "hole1", *(f"side{number}" for number in range(len(segments)))]
    for number, (start, end) in enumerate(segments):
        side = cloud.parts[f"side{number}"]
        assert np.array_equal(side, is_on_segment(cloud.points, start, end))
        assert start.tolist() in cloud.points[side].tolist()


def test_conditions_by_side():
    cloud = polygon(towards_corner, SQUARE)
    parts = cloud.parts
    boundary = [Dirichlet(parts["side3"], 0), Neumann(parts["side1"], 2), Neumann(parts["side0"] | parts["side2"], 0)]
    np.testing.assert_allclose(solve_poisson(cloud, 0, boundary).u, 2 * cloud.points[:, 0], atol=1e-7)


def test_many_sides_on_many_points_take_little_memory_and_stay_readable():
    tracemalloc.start()
    cloud = polygon(0.005, circle(300, 1))
    kept_bytes = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept_bytes < 50 * len(cloud)
    assert len(repr(cloud)) < 200
    assert np.array_equal(cloud.parts["side7"], is_on_segment(cloud.points, *circle(300, 1)[7:9]))
    ax = cloud.plot()
    assert len(ax.lines) == 3
    assert 20 < len(ax.texts) < 60


def test_masks_that_are_made_on_demand_act_as_a_dict(monkeypatch):
    plain = polygon(0.1, L_SHAPE).parts
    monkeypatch.setattr(_masks, "_MOST_BYTES", 0)
    parts = polygon(0.1, L_SHAPE).parts
    for same in (parts, parts.copy(), pickle.loads(pickle.dumps(parts)), parts | {}, {} | parts, {**parts}):
        np.testing.assert_equal(dict(same), plain)
    parts["ends"] = parts["side1"] | parts.pop("side4")
    assert np.array_equal(parts["ends"], plain["side1"] | plain["side4"])
    with pytest.raises(ValueError, match="read-only"):
        parts["side0"][0] = False


def test_a_plot_numbers_the_sides_except_those_of_a_small_hole():
    ax = polygon(0.1, SQUARE, [circle(12, 0.01) + 0.5]).plot()
    places = {text.get_text(): text.get_position() for text in ax.texts}
    assert len(places) == 4
    np.testing.assert_allclose([places[number] for number in "0123"], [(0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5)],
                               atol=0.03)


@pytest.mark.parametrize("spacing", [towards_corner, lambda x, y: 0.015 + 0.008 * np.sin(6 * x) * np.cos(5 * y),
                                     lambda x, y: 0.005 + 0.08 * y])
def test_the_points_follow_a_function(spacing):
    cloud = polygon(spacing, SQUARE)
    points, spacings, _ = measured_spacings(cloud)
    assert np.quantile(spacings / spacing(*points.T), [0.01, 0.99]) == pytest.approx([1, 1], abs=0.15)

    middles = (np.arange(500) + 0.5) / 500
    expected_count = np.mean(spacing(*np.meshgrid(middles, middles)) ** -2.0)
    assert len(cloud) - cloud.boundary.sum() / 2 == pytest.approx(expected_count, rel=0.03)

    left = np.sort(cloud.points[cloud.parts["side3"], 1])
    np.testing.assert_allclose(np.diff(left), spacing(0, (left[1:] + left[:-1]) / 2), rtol=0.06)


@pytest.mark.parametrize("spacing, vertices, holes", [
    (lambda x, y: np.where(x < 0.2, 0.008, 0.05), SQUARE, []), (0.04, SQUARE, [circle(16, 1e-4) + 0.5]),
    (0.03, FIN, []), (0.03, [(0, 0), (1, 0), (1, 0.1)], [])], ids=["jump", "hole", "fin", "wedge"])
def test_the_spacing_changes_little_from_a_point_to_its_neighbours(spacing, vertices, holes):
    _, spacings, around = measured_spacings(polygon(spacing, vertices, holes))
    changes = np.abs(np.log(around / spacings[:, None]))
    assert spacings.max() > 4 * spacings.min()
    assert np.quantile(changes, 0.95) < np.log(1.2)
    assert changes.max() < np.log(1.4)


def test_a_function_that_jumps_is_never_exceeded_by_much():
    def spot(x, y):
        return np.where(np.hypot(x - 0.3, y - 0.6) < 0.02, 0.002, 0.1)

    points, spacings, _ = measured_spacings(polygon(spot, SQUARE))
    assert (spacings < 1.3 * spot(*points.T)).all()


def test_a_thin_strip_follows_a_function_that_is_tiny_at_all_its_corners():
    cloud = polygon(lambda x, y: 1e-5 + 0.05 * x * (1 - x), SQUARE * [1, 0.005])
    gaps = np.diff(cloud.points[cloud.parts["side0"], 0])
    assert gaps[0] < 2e-5
    assert gaps.max() > 1e-3


def test_a_fin_is_wide_enough_in_points_for_order_4():
    cloud = polygon(0.03, FIN)
    assert error_of_a_wave(cloud, 4) < error_of_a_wave(cloud, 2) / 100


def test_a_hole_far_below_rounding_still_gives_a_cloud():
    cloud = polygon(0.5, SQUARE - 0.5, [1e-200 * circle(40, 1)])
    np.testing.assert_allclose(np.hypot(*cloud.normals[cloud.boundary].T), 1)
    assert cloud.parts["hole0"].sum() == 40
    assert np.isfinite(cloud.points).all()


def test_a_constant_function_gives_the_cloud_of_its_number():
    assert np.array_equal(polygon(lambda x, y: 0.05, FIN).points, polygon(0.05, FIN).points)


def test_a_function_is_called_only_within_the_polygon():
    def spacing(x, y):
        assert not Path(circle(20, 0.099)).contains_points(np.column_stack([x - 0.25, y - 0.25])).any()
        return 0.01 + 0.1 * np.sqrt(x * y * (1 - x - y))

    cloud = polygon(spacing, [(0, 0), (1, 0), (0, 1)], [circle(20, 0.1) + 0.25])
    assert cloud.parts["side0"].sum() == pytest.approx(101, abs=6)


@pytest.mark.parametrize("scale, shift", [(1e-120, 0), (1e120, 0), (1, 1e6)])
def test_any_unit_and_any_origin_will_do(scale, shift):
    def spacing(x, y):
        return 2 * scale * towards_corner(x / scale - shift, y / scale - shift)

    expected = polygon(lambda x, y: 2 * towards_corner(x, y), L_SHAPE)
    assert len(polygon(spacing, scale * (np.array(L_SHAPE) + shift))) == pytest.approx(len(expected), rel=0.02)


@pytest.mark.parametrize("spacing, error, message", [
    (lambda x, y: 0.1 * x, ValueError, "above zero throughout the polygon, but it is 0 at x = 0, y = 0"),
    (lambda x, y: np.where(np.hypot(x - 0.5, y - 0.5) < 0.1, np.nan, 0.1), ValueError, "it is nan at x = 0.[45]"),
    (lambda x, y: np.where(x > 0.5, np.inf, 0.1), ValueError, "it is inf at x = 1"),
    (lambda x, y: [0.1, 0.2], ValueError, "spacing.*shape"),
    (lambda x: 0.1, TypeError, "spacing must take the arrays x, y"),
    (lambda x, y: 1e-300, ValueError, "raise the spacing"),
    (lambda x, y: np.where(x < 0.1, 1e-7, 0.1), ValueError, "raise the spacing"),
    (lambda x, y: 1e-12 + y, ValueError, "raise the spacing")])
def test_a_bad_function_is_refused(spacing, error, message, monkeypatch):
    monkeypatch.setenv("MOTES_MEMORY_GB", "1")
    with pytest.raises(error, match=message):
        polygon(spacing, SQUARE)


def error_of_a_wave(cloud, degree):
    u = wave(cloud.points)[0]
    result = solve_poisson(cloud, -13 * u, robin(cloud, cloud.boundary, 2, 1), order=degree)
    return relative_error(result.u, u)


def test_graded_clouds_converge_at_the_full_order_and_beat_a_lattice_of_their_largest_spacing():
    largest = [0.06, 0.042, 0.03]
    clouds = [polygon(lambda x, y: spacing * (1 + 2 * x) / 3, SQUARE) for spacing in largest]
    for degree in (2, 4):
        assert order(largest, [error_of_a_wave(cloud, degree) for cloud in clouds]) > degree - 0.5
    for degree in (2, 4, 6):
        assert error_of_a_wave(clouds[0], degree) < error_of_a_wave(polygon(largest[0], SQUARE), degree)


def test_grading_towards_a_singular_corner_beats_a_lattice_of_more_points():
    def error_on(cloud):
        from_corner = (cloud.points - 0.5) @ [1, 1j]
        angles = (np.angle(from_corner) - np.pi / 4) % (2 * np.pi) - np.pi / 4
        u = np.abs(from_corner) ** (2 / 3) * np.sin(2 / 3 * angles)
        return np.abs(solve_poisson(cloud, 0, Dirichlet(cloud.boundary, u[cloud.boundary])).u - u).max()

    graded = polygon(lambda x, y: 2e-4 + 0.1 * np.hypot(x - 0.5, y - 0.5), L_SHAPE)
    lattice = polygon(0.0125, L_SHAPE)
    assert len(graded) < len(lattice)
    assert error_on(graded) < error_on(lattice) / 5
