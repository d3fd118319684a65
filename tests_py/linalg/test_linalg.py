"""Every method against SciPy and the true residual, and the systems that trip solvers."""

import numpy as np
import pytest
import scipy.io
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import motes
from benchmarks.gallery import shuffled
from motes import ConvergenceError
from motes.linalg import Tridiagonal, solve
from tests_py.helpers.scenes import GPUS, Stop, reference
from tests_py.helpers.systems import dominant, graph_laplacian, laplacian, line, relative_residual

pytestmark = [pytest.mark.numerical, pytest.mark.quick]

STATIONARY = ["jacobi", "gauss_seidel", "sor"]
KRYLOV = ["gradient_descent", "cg", "bicgstab", "gmres"]
EVERY = [dict(method=method) for method in ["auto", "thomas", "direct", *STATIONARY, *KRYLOV]] + [
    dict(method=method, preconditioner=name) for method in KRYLOV for name in ("jacobi", "amg")]
every = pytest.mark.parametrize("options", EVERY, ids=lambda options: "+".join(options.values()))


@every
@pytest.mark.parametrize("n", [1, 2, 7, 8, 9, 33, 200])
def test_every_method_on_every_kind_of_matrix(options, n):
    random = np.random.default_rng(n)
    beside, b = random.uniform(-1, 1, n - 1), random.normal(size=n)
    bands = Tridiagonal(beside, 2.2 + random.random(n), beside)
    expected = scipy.linalg.solve(bands.toarray(), b)
    for A in (bands, bands.toarray(), sparse.csr_matrix(bands.toarray())):
        result = solve(A, b, rtol=1e-12, **options)
        np.testing.assert_allclose(result.x, expected, atol=1e-10)
        assert len(result.residuals) == result.iterations + 1
        assert result.residuals[[0, -1]] == pytest.approx(np.linalg.norm([b, b - bands @ result.x], axis=1), abs=1e-14)


@pytest.mark.parametrize("method", [*STATIONARY, *KRYLOV])
@pytest.mark.parametrize("kind", [np.asarray, sparse.csr_matrix])
def test_the_iterates_are_the_textbooks(method, kind):
    A, b = dominant(23, symmetric=True), np.arange(23.0)
    x, krylov = np.zeros(23), np.linalg.qr(np.column_stack([b, A @ b, A @ A @ b]))[0]
    split = {"jacobi": np.diag(A.diagonal()), "gauss_seidel": np.tril(A),
             "sor": np.tril(A, -1) + np.diag(A.diagonal()) / 1.2}
    for _ in range(3):
        r = b - A @ x
        x = x + (np.linalg.solve(split[method], r) if method in split else r * (r @ r) / (r @ A @ r))
    if method == "cg":
        x = krylov @ np.linalg.solve(krylov.T @ A @ krylov, krylov.T @ b)
    elif method == "gmres":
        x = krylov @ np.linalg.lstsq(A @ krylov, b, rcond=None)[0]
    elif method == "bicgstab":
        x = sparse.linalg.bicgstab(A, b, atol=0, maxiter=3)[0]
    with pytest.raises(ConvergenceError, match="ran out of iterations.*Raise maxiter") as caught:
        solve(kind(A), b, method=method, maxiter=3, omega=1.2 if method == "sor" else None)
    np.testing.assert_allclose(caught.value.solution, x, rtol=1e-9)
    assert caught.value.solution.iterations == 3 and not caught.value.solution.converged


@every
def test_trivial_systems(options):
    A, x = (line(20) + sparse.eye(20)).tocsr(), np.arange(20.0)
    assert not solve(A, np.zeros(20), x0=x, **options).x.any()
    solved = solve(A, A @ x, x0=x, **options)
    assert solved.iterations == 0 and np.array_equal(solved.x, x)
    np.testing.assert_allclose(solve(np.eye(20), x, **options).x, x, atol=1e-6)
    assert solve([[-4]], [2], **options).x == pytest.approx([-0.5])
    assert solve(np.zeros((0, 0)), [], **options).x.shape == (0,)
    assert solve(A, x, atol=100, **options).iterations == 0
    assert relative_residual(A, solve(A, 1e-200 * x, x0=1e200 * x, **options), 1e-200 * x) <= 1e-8


@pytest.mark.parametrize("method", ["auto", "thomas", "jacobi", "gauss_seidel", "bicgstab", "gmres"])
def test_a_tiny_indefinite_system(method):
    np.testing.assert_allclose(solve(np.diag([1, -1]), [1e-9, -1e-9], method=method).x, 1e-9, rtol=1e-8)


@every
@pytest.mark.parametrize("a, b", [(1e100, 1e100), (1e-100, 1e-100), (1e100, 1e-100), (1e-100, 1), (-1e45, 1e300),
                                  (1e-300, 1e-300), (1e300, 1e300)])
def test_scaling_changes_nothing(options, a, b):
    A, right = (line(100) + 0.3 * sparse.eye(100)).tocsr(), np.cos(np.arange(100))
    plain, scaled = solve(A, right, **options), solve(A * a, right * b, **options)
    assert relative_residual(A * a, scaled, right * b) <= 1e-8
    assert abs(scaled.iterations - plain.iterations) <= 2


def test_a_solution_out_of_range_is_no_zero_or_infinity():
    for a in (1e-200, 1e200):
        with pytest.raises(ValueError, match="from 1e-291 to 1e308"):
            solve([[a]], [1 / a])


@pytest.mark.parametrize("name, options", [
    ("jpwh_991", dict(method="bicgstab")), ("jpwh_991", dict(method="gmres")), ("jpwh_991", {}),
    ("1138_bus", dict(method="cg")), ("1138_bus", dict(method="cg", preconditioner="amg")), ("1138_bus", {}),
    ("1138_bus", dict(method="bicgstab", preconditioner="jacobi")), ("west0067", {}),
    ("west0067", dict(method="gmres")),
])
def test_harwell_boeing_matrices(name, options):
    A = scipy.io.mmread(reference(f"{name}.mtx"))
    b = A @ np.ones(A.shape[0])
    assert relative_residual(A, solve(A, b, **options), b) <= 1e-8


@pytest.mark.parametrize("A, options, message, most", [
    ([[1, 1], [1, 0]], dict(method="jacobi"), "zero in row 1.*gmres", 0),
    ([[0, 1], [1, 1]], dict(method="sor"), "zero in row 0", 0),
    ([[0, 1], [1, 1]], dict(method="gmres", preconditioner="amg"), "zero in row 0", 0),
    ([[1, 2], [3, 1]], dict(method="jacobi"), "diverged.*dominant", 40),
    ([[1, 1], [-1, 1]], dict(method="jacobi"), "stalled", 1100),
    ([[1, 0], [0, -0.25]], dict(method="cg"), "indefinite", 0),
    (laplacian(30, 30) - sparse.eye(900), dict(method="cg"), "indefinite.*gmres", 10),
    (laplacian(30, 30) - sparse.eye(900), dict(method="gradient_descent"), "indefinite|diverged", 100),
    (sparse.kronsum(line(9, 30), line(9)), dict(method="cg"), "not symmetric", 2000),
    ([[1, 1], [1, 1]], dict(method="thomas"), "singular", 0),
    ([[1, 1], [1, 1]], dict(method="bicgstab"), "broke down|stalled|diverged", 1100),
    (np.zeros((5, 5)), {}, "singular", 0),
    (graph_laplacian(sparse.triu(-laplacian(25, 25), 1)), {}, "singular", 20_000),
    (laplacian(40, 40) / 3, dict(rtol=1e-17), "rounding.*raise rtol", 300),
    (line(100_000) / np.pi, dict(rtol=1e-12), "rounding.*raise rtol", 10),
])
def test_failures_are_quick_and_explained(A, options, message, most):
    b = 1.0 + np.arange(np.shape(A)[0])
    with pytest.raises(ConvergenceError, match=message) as caught:
        solve(A, b, **options)
    best = caught.value.solution
    assert best.iterations <= most and relative_residual(A, best, b) <= 1 and not np.isnan(best.residuals).any()


@given(st.integers(1, 30), st.integers(0, 10**6), st.integers(0, 20), st.integers(2, 17),
       st.sampled_from([each for each in EVERY if each["method"] != "thomas"]))
def test_no_convergence_is_ever_false(n, seed, decades, digits, options):
    random = np.random.default_rng(seed)
    left, right = (np.linalg.qr(random.normal(size=(n, n)))[0] for _ in range(2))
    A, b = left * np.logspace(0, -decades, n) @ (left if seed % 2 else right).T, random.normal(size=n)
    try:
        assert relative_residual(A, solve(A, b, rtol=10.0**-digits, **options), b) <= 10.0**-digits + 1e-18
    except ConvergenceError as error:
        assert np.isfinite(error.solution).all()
        assert options["method"] != "auto" or decades + digits > 13


@given(st.integers(1, 60), st.integers(0, 10**6), st.sampled_from([0, 1e-17, 1e-3, 1]))
def test_thomas_pivots(half, seed, diagonal):
    random = np.random.default_rng(seed)
    n = 2 * half
    A = Tridiagonal(*random.choice([-1, 1], (1, n - 1)) * 1.1, diagonal * random.normal(size=n), np.ones(n - 1))
    b = A @ random.normal(size=n)
    result = solve(A, b, method="thomas", rtol=1e-13)
    assert result.iterations == 1 and relative_residual(A.toarray(), result, b) < 1e-13


@pytest.mark.parametrize("rtol", [1e-2, 1e-5, 1e-8, 1e-11])
@pytest.mark.parametrize("method", ["auto", "cg", "bicgstab", "gmres"])
def test_the_residual_follows_rtol(method, rtol):
    A, b = laplacian(50, 40), np.ones(2000)
    assert rtol / 100 < relative_residual(A, solve(A, b, method=method, rtol=rtol), b) <= rtol


def jumps(side):
    weights = sparse.triu(-laplacian(side, side), 1).tocoo()
    weights.data *= np.where((weights.row // side // 16 + weights.row % side // 16) % 2, 1e4, 1)
    return graph_laplacian(weights) + sparse.diags(1.0 * (np.arange(side**2) < side))


@pytest.mark.parametrize("make, method, most", [
    (lambda: laplacian(64, 64), "cg", 10), (lambda: laplacian(500, 500), "cg", 10),
    (lambda: -laplacian(200, 200), "cg", 10), (lambda: laplacian(40, 40, 40), "cg", 14),
    (lambda: shuffled(laplacian(300, 300)), "cg", 25), (lambda: jumps(128), "cg", 20),
    (lambda: sparse.kronsum(line(200), 1e-3 * line(200)), "cg", 12),
    (lambda: sparse.kronsum(line(200, 3), line(200, 1)), "bicgstab", 12),
    (lambda: sparse.diags(np.where(np.arange(40_000) % 3, 1.0, -1)) @ laplacian(200, 200), "bicgstab", 7),
])
def test_multigrid_needs_few_iterations_at_any_size(make, method, most):
    A = make()
    b = A @ np.random.default_rng(1).random(A.shape[0])
    result = solve(A, b)
    assert (result.method, result.preconditioner) == (method, "amg") and result.iterations <= most
    assert relative_residual(A, result, b) <= 1e-8


@pytest.mark.parametrize("A, method, preconditioner", [
    (line(50).toarray(), "thomas", None), (dominant(500, symmetric=True), "cg", "jacobi"),
    (dominant(50), "bicgstab", "jacobi"), (laplacian(30, 30).toarray(), "cg", "amg"),
    (np.roll(np.eye(100), 2, axis=0), "direct", None),
])
def test_what_auto_picks(A, method, preconditioner):
    result = solve(A, np.eye(len(A))[0])
    assert (result.method, result.preconditioner) == (method, preconditioner)


@pytest.mark.parametrize("A", [
    laplacian(40, 40) - 0.5 * sparse.eye(1600), graph_laplacian(sparse.triu(-laplacian(60, 60), 1)),
    graph_laplacian(sparse.eye(300, k=1)), laplacian(40, 40) @ laplacian(40, 40),
    np.random.default_rng(0).normal(size=(300, 300)), sparse.diags([-1.0, 1], [-1, 1], shape=(50, 50)),
    sparse.bmat([[laplacian(20, 20), sparse.eye(400, 30)], [sparse.eye(30, 400), None]]),
], ids=["helmholtz", "neumann", "singular line", "biharmonic", "random", "skew", "saddle"])
def test_auto_gets_through_hard_systems(A):
    b = A @ np.random.default_rng(2).normal(size=A.shape[0])
    assert relative_residual(A, solve(A, b), b) <= 1e-8


@pytest.mark.parametrize("options", [{}, dict(method="cg"), dict(method="bicgstab", preconditioner="amg"),
                                     dict(method="gmres", preconditioner="amg")])
def test_threads_change_no_bit(options):
    A, b = laplacian(290, 301) + sparse.diags(np.linspace(0, 0.01, 87_290)), np.ones(87_290)
    assert len({solve(A, b, threads=threads, **options).x.tobytes() for threads in (1, 2, 2, 5)}) == 1


@pytest.mark.parametrize("device", GPUS)
@pytest.mark.parametrize("options", [dict(method="jacobi"), dict(method="auto"), dict(method="gradient_descent"),
                                     dict(method="cg"), dict(method="cg", preconditioner="jacobi"),
                                     dict(method="bicgstab", preconditioner="jacobi"), dict(method="gmres")])
def test_on_a_gpu(device, options):
    for A in (dominant(37, symmetric=True), laplacian(30, 21) + 5 * sparse.eye(630)):
        b = np.cos(np.arange(A.shape[0]))
        there, here = solve(A, b, device=device, **options), solve(A, b, **options)
        assert there.iterations == here.iterations
        np.testing.assert_allclose(there.x, here.x, atol=1e-12)


@pytest.mark.parametrize("options", [dict(method="sor"), dict(method="thomas"), dict(method="direct"),
                                     dict(preconditioner="amg")])
def test_what_has_no_gpu_kernel_is_refused(options):
    with pytest.raises(motes.DeviceError, match="CPU only"):
        solve(np.eye(2), [1, 2], device="emulator", **options)


def test_a_slow_solve_can_be_stopped():
    def stop(fraction):
        raise Stop

    with pytest.raises(Stop):
        solve(laplacian(700, 700), np.ones(490_000), method="gauss_seidel", progress=stop)


def test_plot_save_and_load(tmp_path):
    result = solve(laplacian(9, 9), np.ones((81, 1)), method="cg", preconditioner="jacobi")
    result.save(tmp_path / "x.npz")
    copy = motes.load(tmp_path / "x.npz")
    assert repr(copy) == repr(result) and np.array_equal(copy, result.x) and copy.settings == result.settings
    ax = copy.plot()
    assert np.array_equal(ax.lines[0].get_ydata(), result.residuals) and ax.get_yscale() == "log"
