"""Every kernel at sizes around each vector, tile and block, with its input ending at a guard page.

`tasks.py test` runs this file in the checked mode, on every vector width.
"""

import ctypes
import mmap
import os
import warnings

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import solve_banded
from scipy.spatial import cKDTree

from benchmarks.gallery import shuffled
from motes import ensemble, heat, linalg, meshfree, nbody, orbits, threebody, vortex
from tests_py.helpers.gravity import exact, rms
from tests_py.helpers.scenes import BRIEF, coarse
from tests_py.helpers.systems import laplacian
from tests_py.helpers.vortices import difference, plain_sum, scattered

pytestmark = [pytest.mark.numerical, pytest.mark.quick]


def around(*widths):
    return sorted({width + offset for width in widths for offset in (-1, 0, 1)})


VECTORS = around(2, 4, 8, 16, 32)


def guarded(values):
    """A copy after whose last entry nothing may be read."""
    values = np.ascontiguousarray(values)
    if os.name != "posix":
        return values
    end = -(-values.nbytes // mmap.PAGESIZE) * mmap.PAGESIZE
    memory = np.frombuffer(mmap.mmap(-1, end + mmap.PAGESIZE), np.uint8)
    assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(memory.ctypes.data + end), mmap.PAGESIZE, 0) == 0
    copy = memory[end - values.nbytes:end].view(values.dtype).reshape(values.shape)
    copy[...] = values
    return copy


def guarded_rows(A):
    A = sparse.csr_matrix(A)
    A.data, A.indices, A.indptr = guarded(A.data), guarded(A.indices), guarded(A.indptr)
    return A


@pytest.mark.parametrize("integrator", ["euler", "rk4", "adaptive"])
@pytest.mark.parametrize("precision", ["double", "single"])
def test_pixels(integrator, precision):
    points = np.random.default_rng(0).uniform(-15, 15, (65, 2))
    options = dict(integrator=integrator, precision=precision, **BRIEF)
    whole = threebody.divergence_times(points, **options).steps
    assert len(np.unique(whole)) > 20
    for n in VECTORS:
        np.testing.assert_array_equal(threebody.divergence_times(guarded(points[-n:]), **options).steps, whole[-n:])


@pytest.mark.parametrize("n", [*VECTORS[1:], *around(48, 96, 128, 144, 256, 288, 1536)])
def test_gravity(n):
    random = np.random.default_rng(n)
    positions, velocities = guarded(random.normal(size=(n, 3))), guarded(np.zeros((n, 3)))
    for sources in {2, max(n - 1, 2), n}:
        masses = guarded(1.0 * (np.arange(n) < sources))
        expected = exact(positions, masses, 0.01)
        for method, precision, limit in [("direct", "double", 1e-14), ("direct", "single", 1e-5),
                                         ("tree", "double", 2e-3), ("tree", "single", 2e-3)]:
            options = dict(softening=0.01, method=method, precision=precision)
            assert rms(nbody.accelerations(positions, masses, **options), expected[0]) < limit
            for integrator in ("leapfrog", "rk4", "adaptive"):
                run = nbody.simulate(positions, velocities, masses, dt=1e-7, steps=1, integrator=integrator,
                                     **options)
                assert rms(run.velocities[-1] / 1e-7, expected[0]) < max(limit, 1e-7)
                assert run.energy[1] == pytest.approx(run.energy[0], rel=limit + 1e-12)


@pytest.mark.parametrize("n", [*VECTORS, *around(24, 48, 96, 512, 1024)])
def test_dense_systems(n):
    random = np.random.default_rng(n)
    general, x = random.uniform(-1, 0, (n, n)) + 0.8 * (n + 1) * np.eye(n), random.normal(size=n)
    for A, methods in ((general, ("auto", "direct", "jacobi", "sor", "bicgstab", "gmres")),
                       (general + general.T, ("cg",)), (general[::-1], ("direct",))):
        for method in methods:
            found = linalg.solve(guarded(A), guarded(A @ x), method=method, rtol=1e-13)
            np.testing.assert_allclose(found.x, x, atol=1e-10)


@pytest.mark.parametrize("sides", [(3, n) for n in (*VECTORS, 20, 21, 134, 341, 342, 2731, 10923)] + [(8, 9, 7)])
def test_sparse_systems(sides):
    random = np.random.default_rng(0)
    grid = laplacian(*sides).tocsr()
    x, order = random.normal(size=grid.shape[0]), random.permutation(grid.shape[0])
    for A in (grid, grid + sparse.diags(random.random(len(x))), grid[order][:, order].sorted_indices()):
        for method, preconditioner in [("auto", "auto"), ("cg", "amg"), ("bicgstab", "jacobi"), ("gmres", "amg"),
                                       ("gauss_seidel", None), ("direct", None)]:
            found = linalg.solve(guarded_rows(A), guarded(A @ x), method=method, preconditioner=preconditioner,
                                 rtol=1e-13)
            np.testing.assert_allclose(found.x, x, atol=1e-9)


@pytest.mark.parametrize("sides", [(143, 141), (144, 144), (28, 27, 29)])
def test_aggregation_and_renumbering(sides):
    x = np.cos(np.arange(np.prod(sides)))
    for A in (laplacian(*sides), shuffled(laplacian(*sides))):
        found = linalg.solve(guarded_rows(A), guarded(A @ x), rtol=1e-12)
        assert found.preconditioner == "amg" and np.abs(found.x - x).max() < 1e-9


@coarse
@pytest.mark.parametrize("n", [*VECTORS, *around(8192, 32768)])
def test_heat(n):
    u0 = guarded(np.random.default_rng(n).random(n))
    expected = solve_banded((1, 1), np.outer([-1.0, 3, -1], np.ones(n)), u0) if n > 1 else u0 / 3
    for solver in ("thomas", "cg"):
        np.testing.assert_allclose(heat.simulate(u0, dx=1, dt=1, steps=1, solver=solver).u[-1], expected, atol=1e-7)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("n", [*VECTORS, *around(256, 512, 1024)])
def test_clouds(n, dimensions):
    random = np.random.default_rng(n)
    inside = guarded(random.uniform(0.1, 0.9, (n, dimensions)))
    offsets, indices = meshfree.neighbors(inside, 0.2)
    np.testing.assert_array_equal(indices, np.concatenate(cKDTree(inside).query_ball_point(inside, 0.2)))
    assert offsets[-1] == len(indices)

    lattice = np.indices([9] * dimensions).reshape(dimensions, -1).T / 8
    points = guarded(np.concatenate([inside, lattice]))
    u = (points**2).sum(axis=1)
    solution = meshfree.solve_poisson(points, 2 * dimensions, meshfree.Dirichlet(np.arange(len(u)) >= n, u[n:]))
    np.testing.assert_allclose(solution.u, u, atol=1e-7)
    np.testing.assert_allclose(solution.at(guarded(inside / 2)), u[:n] / 4, atol=1e-6)


@pytest.mark.parametrize("order", [4, 6])
@pytest.mark.parametrize("n", VECTORS)
def test_high_orders_beside_a_hole(n, order):
    ring = meshfree.disc(0.07, inner_radius=0.4)
    points = guarded(np.concatenate([ring.points, np.random.default_rng(n).uniform(0.35, 0.65, (n, 2))]))
    u, edge = (points**2).sum(axis=1), np.flatnonzero(ring.boundary)
    normals = ring.normals[edge]
    boundary = meshfree.Robin(edge, 1, 1, u[edge] + 2 * (points[edge] * normals).sum(axis=1), normals)
    run = meshfree.solve_heat(points, u, boundary, dt=0.1, steps=3, source=-4, order=order)
    np.testing.assert_allclose(run.u[-1], u, atol=1e-7)
    np.testing.assert_allclose(meshfree.derivatives(points, order=order).laplacian @ u, 4, atol=1e-6)


@pytest.mark.parametrize("n", [*VECTORS, *around(128, 256, 1024, 2048), 6001])
def test_vortices(n):
    positions, circulations = (guarded(part) for part in scattered(n, n))
    for targets in (None, guarded(scattered(n, 1)[0]), guarded(9 * scattered(17, 1)[0])):
        expected = plain_sum((positions if targets is None else targets)[-300:], positions, circulations, 0.1)
        for method, limit in (("direct", 1e-12), ("p3m", 1e-4), ("pic", 0.05)):
            with warnings.catch_warnings():  # The check's sums are to run at these sizes too, whatever they find.
                warnings.filterwarnings("ignore", ".*grid is too coarse")
                found = vortex.velocities(positions, circulations, targets=targets, core=0.1, method=method,
                                          domain=None)
            assert difference(1e-3 + found[-300:], 1e-3 + expected) < limit


@pytest.mark.parametrize("grid", around(8, 12, 16, 32, 48, 96, 200))
def test_grids(grid):
    corners, circulations = guarded([[0.0, 0], [1, 0], [0, 1], [1, 1]]), guarded([1.0, 2, 3, 4])
    for cells in (grid, (grid, 9), (9, grid)):
        found = vortex.velocities(corners, circulations, grid=cells, core=0.6)
        assert difference(found, plain_sum(corners, corners, circulations, 0.6)) < 0.02


@pytest.mark.parametrize("bodies", [2, 3, 4, 5, 16])
@pytest.mark.parametrize("method", [{}, dict(integrator="wisdom_holman", dt=0.2)], ids=str)
def test_systems(bodies, method):
    random, masses = np.random.default_rng(bodies), np.r_[1, np.full(bodies - 1, 1e-4)]
    x, v = orbits.to_state(masses, a=1.4 ** np.arange(bodies - 1), e=0.15, M=random.uniform(0, 6, (257, bodies - 1)))
    options = dict(masses=guarded(masses), t_end=3, megno=True, radii=1e-3, escape=99, **method)
    whole = ensemble.simulate(x, v, **options)
    assert whole.energy_error.max() < 1e-5
    for n in around(2, 8, 16):
        part = ensemble.simulate(guarded(x[-n:]), guarded(v[-n:]), **options)
        assert np.array_equal(part.positions, whole.positions[-n:]) and np.array_equal(part.megno, whole.megno[-n:])


@pytest.mark.parametrize("n", around(2, 4, 8, 16, 128))
@pytest.mark.parametrize("integrator", ["wisdom_holman", "hermite"])
def test_planets_and_as_many_tracers_with_radii(n, integrator):
    masses = np.r_[1, np.full(n, 1e-12), np.zeros(n)]
    elements = dict(a=1 + np.arange(2 * n), e=0.01, frame="heliocentric")
    x, v = orbits.to_state(masses, **elements, M=np.arange(2 * n))
    run = nbody.simulate(x, v, masses, dt=0.1, steps=3, integrator=integrator, radii=1e-3)
    expected = orbits.to_state(masses, **elements, M=np.arange(2 * n) + 0.3 * elements["a"] ** -1.5)[0]
    np.testing.assert_allclose(run.positions[-1], expected, rtol=0, atol=1e-7)


@pytest.mark.parametrize("tol, softening", [(1e-3, 0), (1e-3, 0.01), (1e-7, 0)])
def test_multipoles(tol, softening):
    x, _, masses = nbody.plummer(24_001 if tol < 1e-3 else 6001)
    found = nbody.accelerations(x, masses, method="fmm", tol=tol, softening=softening)
    assert 1e-3 * tol < rms(found, nbody.accelerations(x, masses, softening=softening)) < tol
