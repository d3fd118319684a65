"""Setting up once: `Solver`, several right-hand sides, and the preconditioner in SciPy's solvers."""

import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

import motes
from benchmarks import gallery
from benchmarks.linear import by_scipy
from motes.linalg import Solver, Tridiagonal, solve
from tests_py.helpers.scenes import GPUS, Stop, linux_only
from tests_py.helpers.systems import dominant, laplacian, line, relative_residual

pytestmark = pytest.mark.numerical

MATRICES = {"multigrid": laplacian(60, 50), "aggregation": gallery.shuffled(laplacian(150, 150)),
            "upwind": sparse.kronsum(line(50, 3), line(50, 1)).tocsr(), "stokes": gallery.stokes(12),
            "helmholtz": gallery.helmholtz(70, 20), "dense": sparse.csr_matrix(dominant(70)),
            "convection": gallery.central_convection(30, 50)}


def columns(A, count):
    return np.random.default_rng(0).normal(size=(A.shape[0], count))


@pytest.mark.parametrize("name", MATRICES)
def test_columns_are_solved_as_alone(name):
    A = MATRICES[name]
    b = columns(A, 3) * [1, 0, 1e-100]
    found = solve(A, b)
    np.testing.assert_allclose(found.x / [1, 1, 1e-100], spsolve(A.tocsc(), b / [1, 1, 1e-100]),
                               atol=1e-6 * np.abs(found.x).max())
    assert np.array_equal(found.x[:, 0], solve(A, b[:, 0]).x) and len(found.residuals) == found.iterations + 1
    assert found.residuals[0] == pytest.approx(np.linalg.norm(b))
    assert Solver(A).solve(b, x0=found.x).iterations == 0


def test_columns_save_and_fail_by_name(tmp_path):
    A = gallery.neumann(5)
    b = np.c_[A @ np.arange(25), np.ones(25), A @ np.cos(np.arange(25))]
    with pytest.raises(motes.ConvergenceError, match="for column 1 of b: A is singular") as caught:
        solve(A, b)
    caught.value.solution.save(tmp_path / "x.npz")
    np.testing.assert_allclose(A @ motes.load(tmp_path / "x.npz").x[:, ::2], b[:, ::2], atol=1e-12)
    assert solve(A, b[:, :0]).x.shape == (25, 0)
    b[3, 2] = np.nan
    with pytest.raises(ValueError, match=r"b\[3, 2\]"):
        solve(A, b)


@pytest.mark.parametrize("A", [laplacian(40, 40), dominant(40), 1e200 * dominant(40)], ids=["sparse", "dense", "huge"])
@pytest.mark.parametrize("method", ["auto", "sor", "direct"])
def test_the_matrix_may_change_later(A, method):
    mine, b = A.copy(), columns(A, 1)[:, 0]
    solver = Solver(mine, method=method)
    for array in (mine.data, mine.indices, mine.indptr) if sparse.issparse(mine) else (mine,):
        array[...] = -1
    del mine
    assert solver.shape == A.shape and np.array_equal(solver.solve(b).x, solve(A, b, method=method).x)


@pytest.mark.parametrize("device", ["cpu", *GPUS])
def test_threads_share_one(device):
    A = laplacian(150, 150) if device == "cpu" else line(20) + sparse.eye(20)
    solver, b = Solver(A, device=device), columns(A, 8).T
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(solver.solve, b))
    assert all(np.array_equal(each.x, solve(A, right, device=device).x) for each, right in zip(found, b))


def test_a_stopped_or_failed_solve_leaves_it_whole():
    A, stops = laplacian(500, 500), []

    def stop(fraction):
        if stops:
            raise stops.pop()

    solver, b = Solver(A, method="cg", progress=stop), np.ones(250_000)
    stops.append(Stop)
    with pytest.raises(Stop):
        solver.solve(b)
    with pytest.raises(ValueError, match="finite"):
        solver.solve(b * np.inf)
    assert relative_residual(A, solver.solve(b), b) <= 1e-8


@pytest.mark.long
def test_ctrl_c_does_not_wait_for_a_long_factorisation(python):
    assert python("""
        import _thread, functools, signal, threading, time, numpy as np, motes
        from scipy import sparse
        signal.signal(signal.SIGINT, signal.default_int_handler)
        A = functools.reduce(sparse.kronsum, [sparse.diags([-1.0, 2, -1], [-1, 0, 1], shape=(50, 50))] * 3)
        threading.Timer(2, _thread.interrupt_main).start()
        began = time.monotonic()
        try:
            motes.linalg.solve(A, np.ones(125_000), method="direct")
        except KeyboardInterrupt:
            # The interrupt would also arrive here if it had waited for the whole factorisation.
            assert time.monotonic() - began < 15
            print(motes.linalg.solve([[2]], [1]).x[0])
    """) == "0.5"


def test_factors_that_cannot_fit_are_refused(python):
    assert "factors of A would not fit" in python("""
        import numpy as np, motes
        from scipy import sparse
        pairs = np.random.default_rng(0).integers(0, 8000, (2, 64_000))
        A = sparse.csr_matrix((np.ones(64_000), pairs), shape=(8000, 8000)) + 99 * sparse.eye(8000)
        try:
            motes.linalg.solve(A, np.ones(8000), method="direct")
        except MemoryError as error:
            print(error)
    """, DOTNET_GCHeapHardLimit="10000000")


def test_it_is_not_pickled():
    solver = Solver(Tridiagonal([1], [2, 2], [1]))
    with pytest.raises(TypeError, match="cannot be pickled"):
        pickle.dumps(solver)
    twin = copy.copy(solver)
    del solver
    assert twin.solve([3, 3]).x == pytest.approx([1, 1]) and "2 unknowns" in repr(twin)


@linux_only
@pytest.mark.parametrize("side, method", [(600, "auto"), (250, "direct")])
def test_dropping_it_frees_its_memory(python, side, method):
    held, left = map(float, python(f"""
        import motes
        from scipy import sparse
        line = sparse.diags([-1.0, 2, -1], [-1, 0, 1], shape=({side}, {side}))
        A = sparse.kronsum(line, line).tocsr()

        def resident():
            return int(open("/proc/self/statm").read().split()[1])

        motes.linalg.Solver(A, method="{method}")
        before = resident()
        solvers = [motes.linalg.Solver(A, method="{method}") for _ in range(3)]
        held = resident() - before
        del solvers
        print(held, resident() - before)
    """).split())
    assert left < held / 5


@pytest.mark.parametrize("name, method", [("multigrid", "cg"), ("aggregation", "cg"), *(
    (name, method) for name in MATRICES for method in ("lgmres", "gcrotmk", "bicgstab")), *(
    (name, "bicg") for name in ("multigrid", "convection", "dense"))])
def test_it_preconditions_scipy(name, method):
    A, steps = MATRICES[name], []
    b = columns(A, 1)[:, 0]
    x = by_scipy(method, A, b, 1e-10, M=Solver(A).as_preconditioner(), callback=steps.append, maxiter=40)
    assert relative_residual(A, x, b) < 1e-6 and len(steps) < 40


def test_a_transpose_that_it_lacks_is_refused():
    with pytest.raises(ValueError, match="needs no transpose"):
        Solver(MATRICES["upwind"]).as_preconditioner().rmatvec(np.ones(2500))


@pytest.mark.parametrize("name", ["multigrid", "aggregation"])
def test_the_preconditioner_is_linear_and_symmetric(name):
    M = Solver(MATRICES[name]).as_preconditioner()
    u, v = columns(M, 2).T
    np.testing.assert_allclose(M @ (3 * u + 1j * v), 3 * (M @ u) + 1j * (M @ v), atol=1e-11)
    assert u @ (M @ v) == pytest.approx(v @ (M @ u), rel=1e-11) and u @ (M @ u) > 0
