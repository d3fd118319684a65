"""The meshfree solver against manufactured solutions, and its system against one assembled in NumPy."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import cKDTree

import motes
from benchmarks.meshfree_peer import assemble
from motes.meshfree import Cloud, Dirichlet, Neumann, Robin, box, disc, neighbors, polygon, rectangle, solve_poisson
from motes.meshfree._cases import case, relative_error
from tests_py.helpers.clouds import L_SHAPE, order, robin, wave
from tests_py.helpers.scenes import GPUS, Stop, reference

pytestmark = pytest.mark.numerical

# Panchatcharam and others' method with h = 3 spacings, at 41², 81² and 161² points.
TABLE = {"II": [1.5e-4, 3.7e-5, 9.3e-6], "III": [3.1e-3, 7.8e-4, 2.0e-4]}
SPACINGS = np.array([1 / 40, 1 / 80, 1 / 160])


def solve_case(name, cloud, **options):
    exact, f, boundary, c = case(name, cloud)
    result = solve_poisson(cloud, f, boundary, c=c, **options)
    return result, relative_error(result.u, exact)


def ball(spacing):
    count = round(4 * np.pi / spacing**2)
    z, angle = (2 * np.arange(count) + 1) / count - 1, np.arange(count) * np.pi * (3 - np.sqrt(5))
    shell = np.column_stack([np.sqrt(1 - z * z) * np.cos(angle), np.sqrt(1 - z * z) * np.sin(angle), z])
    inside = box(spacing, (-1, 1) * 3, jitter=0.2).points
    inside = inside[np.linalg.norm(inside, axis=1) < 1 - spacing / 2]
    return Cloud(np.vstack([shell, inside]), np.vstack([shell, 0 * inside]), {})


@pytest.mark.long
@pytest.mark.parametrize("jitter", [0, 0.25])
@pytest.mark.parametrize("spacings", [None, 3])
@pytest.mark.parametrize("name", ["I", "II", "III"])
def test_the_published_cases(name, spacings, jitter):
    errors = [solve_case(name, rectangle(each, jitter=jitter), h=spacings and spacings * each)[1] for each in SPACINGS]
    if name == "I":
        assert max(errors) < 1e-8
    else:
        assert (np.array(errors) <= 1.2 * np.array(TABLE[name])).all() and order(SPACINGS, errors) >= 1.9


@pytest.mark.parametrize("device", ["cpu", *GPUS])
@pytest.mark.parametrize("name", ["II", "III"])
def test_the_system_is_numpys(name, device):
    cloud = rectangle(1 / 14, jitter=0.25)
    _, f, boundary, c = case(name, cloud)
    values, fixed = np.zeros(len(f)), cloud.boundary & ~boundary[-1].where
    for condition in boundary:
        values[condition.where] = condition.value
    matrix, rhs = assemble(cloud.points, 0.21, f, c, fixed, cloud.normals, values)
    result, _ = solve_case(name, cloud, h=0.21, device=device, check=False)
    assert abs(result.matrix - matrix).max() < 1e-8 and result.rhs == pytest.approx(rhs, abs=1e-8)
    assert np.linalg.norm(result.matrix @ result.u - result.rhs) <= 1.001e-10 * np.linalg.norm(rhs)
    assert np.array_equal(result.u[fixed], values[fixed])


@pytest.mark.long
@pytest.mark.parametrize("make, conditions, spacings", [
    (lambda s: disc(s, inner_radius=0.4),
     lambda c: [robin(c, c.parts["outer"], 2, 0.5), robin(c, c.parts["inner"], 1, 0)],
     2 * SPACINGS),
    (lambda s: polygon(s, L_SHAPE), lambda c: [robin(c, c.boundary, 0, 1), robin(c, c.points[:, 1] == 0, 1, 0)],
     SPACINGS),
    (lambda s: polygon(s, L_SHAPE, [[(0.1, 0.1), (0.4, 0.15), (0.2, 0.4)]]), lambda c: [robin(c, c.boundary, 3, 1)],
     SPACINGS / 2.5),
    (ball, lambda c: [robin(c, c.boundary, 1, 0)], [1 / 7, 1 / 10, 1 / 14]),
    (ball, lambda c: [robin(c, c.boundary, 1, 1)], [1 / 7, 1 / 10, 1 / 14]),
    (box, lambda c: [robin(c, c.boundary, 0, 1), robin(c, c.parts["left"], 1, 0)], [1 / 10, 1 / 16, 1 / 24]),
], ids=["annulus", "L", "L with a hole", "ball", "Robin ball", "box"])
def test_manufactured_solutions_converge(make, conditions, spacings):
    errors, slopes = [], []
    for cloud in map(make, spacings):
        u, gradient = wave(cloud.points)
        result = solve_poisson(cloud, -(14 + cloud.points[:, 0]) * u, conditions(cloud), c=lambda x, *_: -1 - x,
                               check=False)
        errors.append(relative_error(result.u, u))
        slopes.append(relative_error(result.gradient, gradient))
    assert order(spacings, errors) >= 1.8 and order(spacings, slopes) >= 1.8 and errors[-1] < 1e-2


def test_a_real_mesh():
    table = np.loadtxt(reference("square_circle_hole.node"), skiprows=1)
    x, y = ((table[:, 1:3] - table[:, 1:3].min(axis=0)) / np.ptp(table[:, 1:3], axis=0)).T
    u, edge = np.sin(3 * x) * np.cos(2 * y), table[:, -1] != 0
    assert relative_error(solve_poisson(np.c_[x, y], -13 * u, [Dirichlet(edge, u[edge])]).u, u) <= 5e-4


def awkward(name, side):
    cloud = rectangle(1 / side, (0, 1, 0, 8 if name == "stretched" else 1), jitter=0.2 * (name != "stretched"))
    points, inside = cloud.points, ~cloud.boundary
    if name == "scattered":
        points[inside] = np.random.default_rng(0).random((inside.sum(), 2))
    elif name == "stretched":
        points[:, 1] /= 8
    else:
        points[:] = (name**points - 1) / (name - 1)
    return cloud


@pytest.mark.long
@pytest.mark.parametrize("name", ["scattered", "stretched", 14, 30])
def test_awkward_clouds_converge(name):
    results = [solve_case("III", awkward(name, side), check=side > 40) for side in (40, 160)]
    assert np.isfinite(results[1][0].at(np.random.default_rng(1).random((20_000, 2)))).all()
    assert results[1][1] < min(results[0][1] / 9, 2e-3) and results[1][0].iterations <= 20


def test_points_in_wavering_files_are_not_taken_for_a_cloud():
    """A point's nearest neighbours all lie in its own file, yet they are not on a line."""
    cloud = rectangle(1 / 30, (0, 1, 0, 10))
    cloud.points[:, 1] /= 10
    cloud.points[~cloud.boundary, 0] += np.random.default_rng(0).uniform(-1e-3, 1e-3, (~cloud.boundary).sum())
    result, error = solve_case("III", cloud)
    assert error < 5e-3 and np.isfinite(result.at(np.random.default_rng(0).random((999, 2)))).all()
    x, y = 2 * np.pi * cloud.points.T
    assert relative_error(result.gradient, 2 * np.pi * np.c_[np.cos(x) * np.sin(y), np.sin(x) * np.cos(y)]) < 0.05


def test_a_cloud_graded_a_thousand_to_one():
    step = 2 * np.pi / 64
    z = np.exp(step * (np.arange(72)[:, None] + 1j * np.arange(64))).ravel()
    edge, u = (abs(z) < 1.01) | (abs(z) > 0.99 * abs(z).max()), np.log(abs(z))
    assert relative_error(solve_poisson(np.c_[z.real, z.imag], 0, Dirichlet(edge, u[edge])).u, u) < 2e-3


@pytest.mark.parametrize("scale, shift", [(1e-3, 0), (1e3, 0), (1e-100, 0), (1e100, 0), (1, 1e6)])
@pytest.mark.parametrize("h", [None, 0.1])
def test_order_units_and_origin_do_not_matter(scale, shift, h):
    cloud = rectangle(1 / 30, jitter=0.25)
    u, edge = wave(cloud.points)[0], robin(cloud, cloud.boundary, 2, 1)
    plain = solve_poisson(cloud, -14 * u, [edge], c=-1, h=h)
    mixed = np.random.default_rng(0).permutation(len(u))
    moved = solve_poisson(cloud.points[mixed] * scale + shift, -14 * u[mixed] / scale**2, c=-1 / scale**2,
                          h=h and h * scale, boundary=[Robin(np.argsort(mixed)[cloud.boundary], 2, scale, edge.value,
                                                             7 * cloud.normals[cloud.boundary])])
    np.testing.assert_allclose(moved.u, plain.u[mixed], atol=1e-7)


@pytest.mark.quick
@given(st.integers(0, 999), st.sampled_from([2, 3]), st.sampled_from([0, -3, -1e9]))
def test_quadratics_are_exact(seed, axes, c):
    random = np.random.default_rng(seed)
    cloud = (rectangle(0.08, jitter=0.45, seed=seed) if axes == 2 else box(0.2, jitter=0.45, seed=seed))
    curve, slope, targets = random.normal(size=(axes, axes)), random.normal(size=axes), random.random((9, axes))
    (u, gradient), there = ((((p @ curve + slope) * p).sum(axis=1) + 5, p @ (curve + curve.T) + slope)
                            for p in (cloud.points, targets))
    a, edge = random.choice([0.5, 1e9]), cloud.boundary
    value = a * u + (gradient * cloud.normals).sum(axis=1)
    result = solve_poisson(cloud, 2 * np.trace(curve) + c * u, Robin(edge, a, 1, value[edge], cloud.normals), c=c)
    for found, expected in ((result.u, u), (result.gradient, gradient), (result.at(targets), there[0]),
                            (result.gradient_at(targets), there[1])):
        np.testing.assert_allclose(found, expected, atol=2e-6)


@pytest.mark.quick
@pytest.mark.parametrize("make",
                         [lambda s: rectangle(s, jitter=0.25), lambda s: disc(2 * s), lambda s: polygon(s, L_SHAPE)])
def test_pure_neumann_gives_the_solution_of_zero_mean(make):
    errors, spacings = [], [1 / 10, *SPACINGS]
    for cloud in map(make, spacings):
        u = wave(cloud.points)[0]
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            result = solve_poisson(cloud, -13 * u, [robin(cloud, cloud.boundary, 0, 1)], check=False)
        assert abs(result.u.mean()) < 1e-14 and result.incompatibility == 0
        errors.append(relative_error(result.u, u - u.mean()))
    assert order(spacings, errors) >= 1.8 and np.abs(result.matrix @ result.u - result.rhs).max() < 1e-10


@pytest.mark.parametrize("flux, share", [(0, "100.0%"), (0.2, r"1\d\.\d%|\d\.\d%")])
def test_incompatible_neumann_data_are_said_to_be(flux, share):
    cloud = rectangle(0.02)
    fluxes = flux * np.abs(cloud.normals[cloud.boundary]).sum(axis=1)
    with pytest.warns(motes.CompatibilityWarning, match=f"incompatible.*({share})"):
        result = solve_poisson(cloud, 1, [Neumann(cloud.boundary, fluxes, cloud.normals)])
    bowl = flux * ((cloud.points - 0.5) ** 2).sum(axis=1)
    np.testing.assert_allclose(result.u, bowl - bowl.mean(), atol=1e-8)


def test_separate_parts_float_separately():
    one = rectangle(0.05)
    count, bowl = len(one.points), ((one.points - 0.5) ** 2).sum(axis=1)
    edge, flux = np.flatnonzero(one.boundary), np.abs(one.normals[one.boundary]).sum(axis=1)
    result = solve_poisson(np.vstack([one.points, one.points + 3, one.points - 3]), np.repeat([4, 8, 0], count), [
        Neumann(edge, flux, one.normals[edge]), Neumann(edge + count, 2 * flux, one.normals[edge]),
        Dirichlet(edge + 2 * count, 7)])
    np.testing.assert_allclose(result.u, np.r_[bowl - bowl.mean(), 2 * (bowl - bowl.mean()), 7 + 0 * bowl], atol=1e-7)


def test_at_a_corner_dirichlet_wins_and_neumann_conditions_add():
    cloud = rectangle(0.1)
    sides = [Neumann(cloud.parts["top"], 3, (0, 5)), Neumann(lambda x, y: x == 1, 2, lambda x, y: (x, 0)),
             Neumann(cloud.parts["bottom"], -3, (0, -1))]
    for boundary in ([Dirichlet(cloud.parts["left"], lambda x, y: 3 * y), *sides],
                     [*sides, Dirichlet([0], 99), Dirichlet(np.nonzero(cloud.parts["left"]), lambda x, y: 3 * y)]):
        np.testing.assert_allclose(solve_poisson(cloud, 0, boundary).u, cloud.points @ [2, 3], atol=1e-8)
    pinned = [Dirichlet([0], 0.1), *sides, Neumann(cloud.parts["left"], 9, (-1, 0))]
    assert solve_poisson(cloud, 0, pinned, check=False).u[0] == 0.1


def test_a_tolerance_below_rounding_is_no_failure():
    assert solve_case("II", rectangle(0.02), rtol=1e-16)[1] < 2e-4


@pytest.mark.quick
def test_threads_change_no_bit():
    cloud = awkward("scattered", 150)
    assert len({solve_case("III", cloud, threads=threads)[0].u.tobytes() for threads in (1, 2, 5)}) == 1


@pytest.mark.parametrize("device", GPUS)
@pytest.mark.parametrize("make",
                         [lambda: awkward("scattered", 18), lambda: awkward("stretched", 5), lambda: ball(0.35)])
def test_a_gpu_agrees_with_the_cpu(device, make):
    cloud = make()
    there, here = (solve_poisson(cloud, 1, robin(cloud, cloud.boundary, 2, 1), device=each, check=False)
                   for each in (device, "cpu"))
    assert (there.method, there.preconditioner) == ("bicgstab", "jacobi")
    np.testing.assert_allclose([there.u, there.h], [here.u, here.h], atol=1e-8)


SQUARE = rectangle(0.1)
EDGE = Dirichlet(np.flatnonzero(SQUARE.boundary), 0)


@pytest.mark.parametrize("device", ["cpu", "emulator"])
@pytest.mark.parametrize("change, message", [
    (dict(points=np.r_[SQUARE.points, SQUARE.points[[60]]]), "points 60 and 121 coincide"),
    (dict(points=np.r_[SQUARE.points, SQUARE.points[[3]] + 1e-15], h=0.3), "points 3 and 121 coincide"),
    (dict(points=np.zeros((500, 2))), "points 0, 1, 2, 3, 4, 5 and more coincide"),
    (dict(points=np.outer(np.arange(121), [1, 2])), "points 12, 13, .* on one line"),
    (dict(points=np.c_[SQUARE.points, SQUARE.points[:, 0]]), "points 12, 13, .* in one plane"),
    (dict(h=0.105), "h = 0.105 is too small at points 12, 13"),
    (dict(h=1e-9), "too small at points 12, 13"),
    (dict(boundary=[Dirichlet([0], 0), Neumann([4, 5], 0, [[0, -1], [0, 0]])]), "normal is zero at point 5"),
    (dict(boundary=[Neumann([4], 0, (0, 1)), Neumann([4], 0, (0, -1))]), "at point 4 cancel"),
    (dict(boundary=[Robin([4], 0, 0, 1, (0, 1))]), "point 4 has a = b = 0"),
    (dict(boundary=[], c=-1), "no boundary condition reaches points 0, 1, 2"),
    (dict(points=np.r_[SQUARE.points, SQUARE.points + 5]), "no boundary condition reaches points 121, 122"),
])
def test_errors_name_the_points(change, message, device):
    with pytest.raises(ValueError, match=message):
        solve_poisson(**{"points": SQUARE, "f": 1, "boundary": [EDGE], "device": device, **change})


@pytest.mark.parametrize("change, message", [
    (dict(points=np.zeros((5, 4))), "points must have shape"), (dict(f=[1, 2]), "f must have shape"),
    (dict(f=lambda x, y: np.nan * x), "f must be finite"), (dict(c=1j), "c must"), (dict(h=0), "h must"),
    (dict(boundary=[1]), "boundary must"), (dict(boundary=[Dirichlet([121], 0)]), r"boundary\[0\].where\[0\] is 121"),
    (dict(boundary=[Dirichlet([True], 0)]), r"where must have shape \(121,\)"),
    (dict(boundary=[Dirichlet(SQUARE.boundary.astype(int), 0)]), "mask of integers"),
    (dict(boundary=[EDGE, Dirichlet([1, 2], [0, 0, 0])]), r"boundary\[1\].value must have shape \(2,\)"),
    (dict(boundary=[Neumann([1], 0, (0, 0, 1))]), "normals must have shape"),
    (dict(points=SQUARE.points * 1e100, f=1e300), "overflow"),
    (dict(points=np.zeros((0, 2)), boundary=[]), "at least 1"),
    (dict(points=rectangle(0.005), h=5), "h must be smaller"),
])
def test_bad_arguments_are_named(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        solve_poisson(**{"points": SQUARE, "f": 1, "boundary": [EDGE], **change})


def test_a_failed_solve_holds_its_best_iterate():
    with pytest.raises(motes.ConvergenceError, match="ran out") as caught:
        solve_poisson(SQUARE, 1, EDGE, method="jacobi", maxiter=3)
    assert caught.value.solution.iterations == 3 and caught.value.solution.u.min() < 0


def test_a_large_solve_can_be_stopped():
    def stop(fraction):
        raise Stop

    with pytest.raises(Stop):
        solve_case("III", rectangle(1 / 700), progress=stop)


@pytest.mark.parametrize("device", ["cpu", *GPUS])
@pytest.mark.parametrize("points, radius", [
    (rectangle(0.1).points, 0.1), (rectangle(0.1).points, 0.5), (box(1 / 6).points, 1 / 3),
    (np.indices((17, 19)).reshape(2, -1).T, 5), (np.indices((5, 6, 7)).reshape(3, -1).T + 2**40, 3),
    (np.zeros((9, 2)), 0), ([[1, 2]], 1e300), (np.r_[rectangle(0.1).points, [[1e30, -1e30]]], 0.15),
    (np.r_[box(0.2).points, [[-1e12, 0, 1e12]]], 0.3), (np.outer(np.arange(99), [0, 1e-50]), 3e-50),
])
def test_neighbors_are_scipys_even_at_a_tie(points, radius, device):
    offsets, indices = neighbors(points, radius, device=device)
    expected = cKDTree(points).query_ball_point(points, radius, return_sorted=True)
    assert [part.tolist() for part in np.split(indices, offsets[1:-1])] == list(expected)


@pytest.mark.quick
@given(st.integers(0, 3000), st.sampled_from([2, 3]), st.floats(0, 1), st.integers(0, 99))
def test_neighbors_of_random_clouds(count, axes, radius, seed):
    points = np.random.default_rng(seed).normal(size=(count, axes)) ** 3
    offsets, indices = neighbors(points, radius**3)
    expected = cKDTree(points).query_ball_point(points, radius**3, return_sorted=True)
    assert np.diff(offsets).tolist() == list(map(len,
                                                 expected)) and indices.tolist() == [i for e in expected for i in e]
