"""The flux at corners and edges: solutions are linear in their data, and the rule costs no accuracy."""

import numpy as np
import pytest

from motes.meshfree import Cloud, Dirichlet, Neumann, Robin, box, polygon, rectangle, solve_heat, solve_poisson
from motes.meshfree._cases import relative_error
from tests_py.helpers.clouds import L_SHAPE, order, wave

pytestmark = pytest.mark.numerical

CLOUDS = {"rectangle": rectangle(0.05), "polygon": polygon(0.07, L_SHAPE), "box": box(1 / 6, jitter=0.2)}


def random_field(random, points, is_rough):
    if is_rough:
        return random.normal(size=len(points))
    return random.normal() + np.sin(points @ random.normal(scale=2, size=points.shape[1]) + random.normal())


def masks_of(cloud, overlap):
    """The sides that face along x, and all the others. The corners are in both masks, or in the first alone."""
    along_x = cloud.normals[:, 0] != 0
    others = cloud.normals[:, 1:].any(axis=1)
    return along_x, others if overlap else others & ~along_x


def faces_of(cloud):
    """The mask and the normal of each face of a rectangle or a box."""
    axes = np.eye(cloud.points.shape[1])
    normals = [sign * axis for axis in axes for sign in (-1, 1)]
    return list(zip(cloud.parts.values(), normals))


def conditions_for(faces, u, gradient, a):
    """Robin conditions that u meets along the given normals. They are given along the cloud's normals."""
    return [Robin(mask, a, 1, (a * u + (gradient * normal).sum(axis=1))[mask]) for mask, normal in faces]


def bowl(points):
    """A quadratic without symmetry, its gradient and its Laplacian."""
    direction = np.array([0.6, -0.5, 0.4])[:points.shape[1]]
    along = points @ direction + 0.4
    gradient = 2 * along[:, None] * direction + 2 * points
    return along**2 + (points**2).sum(axis=1), gradient, 2 * direction @ direction + 2 * points.shape[1]


# Rough values differ wherever two masks meet, and that is no fault here.
@pytest.mark.filterwarnings("ignore::motes.AccuracyWarning")
@pytest.mark.parametrize("a", [0, 3])
@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize("name, accuracy", [("rectangle", 2), ("rectangle", 4), ("polygon", 2), ("box", 2)])
def test_solutions_add_up_as_their_data_do(name, accuracy, overlap, a):
    cloud = CLOUDS[name]
    random = np.random.default_rng([len(name), accuracy, overlap, a])

    def solve(data):
        f, *fluxes = data
        boundary = [Robin(mask, a, 1, flux[mask]) for mask, flux in zip(masks_of(cloud, overlap), fluxes)]
        return solve_poisson(cloud, f, boundary, c=-1, order=accuracy, rtol=1e-13).u

    rough = np.array([random_field(random, cloud.points, is_rough=True) for _ in range(3)])
    smooth = np.array([random_field(random, cloud.points, is_rough=False) for _ in range(3)])
    constant = random.normal(size=(3, 1)) * np.ones(len(cloud.points))
    expected = solve(rough) - 2 * solve(smooth) + solve(constant)
    assert relative_error(solve(rough - 2 * smooth + constant), expected) < 1e-10


@pytest.mark.filterwarnings("ignore::motes.AccuracyWarning")
@pytest.mark.parametrize("name", CLOUDS)
def test_runs_add_up_although_their_first_data_are_zero(name):
    cloud = CLOUDS[name]
    random = np.random.default_rng(5)
    heated, cooled = masks_of(cloud, overlap=True)

    def run(flux):
        boundary = [Neumann(heated, lambda t: t * flux[heated]), Robin(cooled, 2, 1, lambda t: t * flux[cooled])]
        return solve_heat(cloud, 0, boundary, dt=0.02, steps=4).u[-1]

    rough = random_field(random, cloud.points, is_rough=True)
    smooth = random_field(random, cloud.points, is_rough=False)
    # Each step's system is solved only to a tolerance.
    assert relative_error(run(rough + smooth), run(rough) + run(smooth)) < 1e-4


@pytest.mark.parametrize("a", [0, 5])
def test_both_meanings_of_a_corners_value_give_one_solution_of_full_order(a):
    spacings = [1 / 16, 1 / 32]
    errors = []
    for spacing in spacings:
        cloud = rectangle(spacing)
        u, gradient = wave(cloud.points)
        halfway = [(mask, cloud.normals) for mask in cloud.parts.values()]
        by_sides, by_halfway = (solve_poisson(cloud, -14 * u, conditions_for(faces, u, gradient, a), c=-1, order=4).u
                                for faces in (faces_of(cloud), halfway))
        np.testing.assert_allclose(by_sides, by_halfway, atol=1e-12)
        errors.append(relative_error(by_sides, u))
    assert order(spacings, errors) > 3.6


@pytest.mark.filterwarnings("ignore::motes.AccuracyWarning")
@pytest.mark.parametrize("lattice", [rectangle(1 / 24), box(1 / 8)], ids=["plane", "space"])
def test_the_far_side_of_a_stretched_corner_is_found(lattice):
    # The lowest side, or one of its edges, gets many more points beside the origin, at 1/1000 of the spacing.
    extra = np.outer(lattice.points[1, 0] * 1e-3 * np.arange(1, 31), np.eye(lattice.points.shape[1])[0])
    copied = np.r_[np.arange(len(lattice.points)), np.ones(len(extra), int)]
    parts = {name: mask[copied] for name, mask in lattice.parts.items()}
    cloud = Cloud(np.r_[lattice.points, extra], lattice.normals[copied], parts)
    u, gradient, laplacian = bowl(cloud.points)
    result = solve_poisson(cloud, laplacian, conditions_for(faces_of(cloud), u, gradient, a=2))
    assert relative_error(result.u, u) < 1e-6


def test_a_quadratic_is_exact_on_uneven_faces():
    cloud = box(1 / 8)
    cloud.points[:] += np.random.default_rng(1).uniform(-0.05, 0.05, cloud.points.shape) * (cloud.normals == 0)
    u, gradient, laplacian = bowl(cloud.points)
    result = solve_poisson(cloud, laplacian, conditions_for(faces_of(cloud), u, gradient, a=2))
    assert relative_error(result.u, u) < 1e-8


def test_points_may_be_listed_in_any_order():
    cloud = CLOUDS["rectangle"]
    random = np.random.default_rng(0)
    u, gradient, laplacian = bowl(cloud.points)
    faces = [(random.permutation(np.flatnonzero(mask)), normal) for mask, normal in faces_of(cloud)]
    assert relative_error(solve_poisson(cloud, laplacian, conditions_for(faces, u, gradient, a=2)).u, u) < 1e-8


@pytest.mark.parametrize("heated_points", [2, 3])
def test_a_short_heated_stretch_beside_a_corner(heated_points):
    cloud = CLOUDS["rectangle"]
    x, y = cloud.points.T
    length = 0.05 * (heated_points - 0.5)
    heated = cloud.parts["left"] & (y < length)
    insulated = cloud.parts["left"] & ~heated | cloud.parts["bottom"] | cloud.parts["top"]
    result = solve_poisson(cloud, 0, [Neumann(heated, 1), Neumann(insulated, 0), Dirichlet(cloud.parts["right"], 0)],
                           check=False)
    k = np.pi * np.arange(1, 2000)[:, None]
    decay = (np.exp(-k * x) - np.exp(k * (x - 2))) / (1 + np.exp(-2 * k))
    series = length * (1 - x) + (2 * np.sin(k * length) / k**2 * np.cos(k * y) * decay).sum(axis=0)
    assert relative_error(result.u, series) < 0.02


@pytest.mark.filterwarnings("ignore::motes.AccuracyWarning")
@pytest.mark.parametrize("accuracy", [2, 4, 6])
@pytest.mark.parametrize("length", [0.07, 0.12, 0.17, 2])
def test_a_stiff_robin_condition_holds_its_corner(length, accuracy):
    cloud = CLOUDS["rectangle"]
    x, y = cloud.points.T
    a = np.where((x == 0) & (y < length), 1e9, 0)[cloud.boundary]
    result = solve_poisson(cloud, -1, Robin(cloud.boundary, a, 1, 7 * a), order=accuracy)
    assert result.u[0] == pytest.approx(7, abs=1e-6)


@pytest.mark.parametrize("cloud", [rectangle(0.1, (0, 1, 0, 0.2)), box(0.1, (0, 0.8, 0, 0.8, 0, 0.2))])
def test_a_side_without_points_of_its_own_keeps_its_flux(cloud):
    # The plate's rim loses its middle row of points. Each face has a constant flux, and the rim's differs.
    size = cloud.points.max(axis=0)
    offsets = cloud.points - size / 2
    kept = ~(cloud.boundary & np.isclose(offsets[:, -1], 0))
    plate = Cloud(cloud.points[kept], cloud.normals[kept], {name: mask[kept] for name, mask in cloud.parts.items()})
    u = (offsets[kept] ** 2).sum(axis=1)
    boundary = [Neumann(mask, np.abs(normal) @ size) for mask, normal in reversed(faces_of(plate))]
    np.testing.assert_allclose(solve_poisson(plate, 2 * len(size), boundary).u, u - u.mean(), atol=1e-8)


def test_a_condition_along_the_callers_own_normal_stays():
    cloud = CLOUDS["rectangle"]
    rest = np.flatnonzero(cloud.boundary)[1:]

    def at_origin(normal, a):
        return solve_poisson(cloud, 0, [Robin([0], a, 1, 3 * a, normal), Robin(rest, 1, 1, 0)], check=False).u[0]

    assert at_origin((-1, -2), 1e9) == pytest.approx(3)
    assert at_origin((-1, -2), 1e3) > 2
    assert at_origin((-1, -1), 1e3) == 0
