"""x itself, against known solutions and SciPy's, on badly scaled, indefinite and singular systems."""

import functools

import numpy as np
import pytest
import scipy.io
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve

from benchmarks import gallery
from motes import AccuracyWarning, ConvergenceError, meshfree
from motes.linalg import solve
from tests_py.helpers.scenes import reference
from tests_py.helpers.systems import graph_laplacian, laplacian, line, relative_residual

pytestmark = pytest.mark.numerical

PUBLIC = ("Pd adder_dcop_05 bcsstk13 bp_1200 cryg2500 hangGlider_2 nnc1374 olm1000 rajat19 tumorAntiAngiogenesis_2 "
          "watt_2 west0479 west0497").split()


def error(found, x):
    return np.linalg.norm(np.asarray(found) - x) / np.linalg.norm(x)


def known(A):
    x = np.random.default_rng(0).normal(size=A.shape[0])
    return x, A @ x


def with_edges(A, weights):
    edges = sparse.triu(-A, 1).tocoo()
    edges.data = weights(edges)
    return (graph_laplacian(edges) + sparse.diags(np.ravel(A.sum(axis=1)))).tocsr()


def with_boundary_rows(side, dimensions, width):
    nodes = np.indices([side] * dimensions).reshape(dimensions, -1)
    edge = ((nodes == 0) | (nodes == side - 1)).any(axis=0)
    inner = sparse.diags(1.0 * ~edge) @ laplacian(*[side] * dimensions) / (width / (side - 1)) ** 2
    return (inner + sparse.diags(1.0 * edge)).tocsr(), 1.0 * (nodes[0] == 0)


def with_penalties(side, penalty):
    penalties = np.zeros((side, side))
    penalties[[0, -1]] = penalty
    A = gallery.neumann(side) + sparse.diags(penalties.ravel())
    penalties[-1] = 0
    return A, penalties.ravel()


@pytest.mark.parametrize("side", [3, 101])
@pytest.mark.parametrize("penalty", [1e9, 1e30])
def test_penalties_do_not_fool_it(side, penalty):
    A, b = with_penalties(side, penalty)
    np.testing.assert_allclose(solve(A, b).x[::side], np.linspace(1, 0, side), atol=1e-6)


@pytest.mark.parametrize("method", ["cg", "gmres", "bicgstab", "jacobi"])
def test_a_named_method_warns_when_it_is_fooled(method):
    A, b = with_penalties(3, 1e9)
    with pytest.warns(AccuracyWarning, match="rows of A differ so much.*method='auto'"):
        assert relative_residual(A, solve(A, b, method=method), b) <= 1e-8


@pytest.mark.parametrize("width", [1e6, 1, 1e-3, 1e-6])
@pytest.mark.parametrize("method", ["auto", "direct"])
def test_a_square_of_any_size_with_identity_rows(width, method):
    assert solve(*with_boundary_rows(41, 2, width), method=method).x[41 * 20 + 20] == pytest.approx(0.25, abs=1e-7)


@functools.cache
def cube(kind):
    A, side = laplacian(30, 30, 30), 30
    return {
        "even": lambda: A,
        "jumps": lambda: with_edges(A, lambda each: np.where((each.row // 9000 + each.row % side // 10) % 2, 1e6, 1)),
        "boundary rows": lambda: with_boundary_rows(side, 3, 1e-6)[0],
        "upwind": lambda: functools.reduce(sparse.kronsum, [line(side, 1), line(side, 2), line(side)]),
        "shuffled": lambda: gallery.shuffled(A),
    }[kind]()


def scalings(name, n):
    (rows, columns), ones = 10 ** np.random.default_rng(1).uniform(-12, 12, (2, n)), np.ones(n)
    return {"rows": (rows, ones), "columns": (ones, columns), "both": (rows, columns), "alike": (rows, rows),
            "halves": (ones, np.where(np.arange(n) < n / 2, 1e12, 1e-12)),
            "graded": (ones, np.logspace(-12, 12, n))}[name]


@pytest.mark.parametrize("kind", ["even", "jumps", "boundary rows", "upwind", "shuffled"])
@pytest.mark.parametrize("scaling", ["rows", "columns", "both", "alike", "halves", "graded"])
def test_units_change_no_answer_of_multigrid(kind, scaling):
    x, b = known(cube(kind))
    rows, columns = scalings(scaling, len(x))
    found = solve(sparse.diags(rows) @ cube(kind) @ sparse.diags(columns), rows * b, preconditioner="amg")
    assert error(found.x * columns, x) < 1e-5
    # With jumps, and random scales on both the rows and the columns, multigrid takes up to 84 iterations.
    is_slow = kind == "jumps" and scaling in ("both", "alike")
    assert found.iterations <= (120 if is_slow else 20)


@pytest.mark.parametrize("name", PUBLIC)
def test_public_matrices_in_any_units(name):
    A = scipy.io.mmread(reference(f"matrices/{name}.mtx")).tocsr()
    x, b = known(A)
    limit = max(1e-5, 100 * error(spsolve(A.tocsc(), b), x))
    assert error(solve(A, b), x) <= limit
    for scaling in ("rows", "columns", "both"):
        rows, columns = scalings(scaling, len(x))
        assert error(solve(sparse.diags(rows) @ A @ sparse.diags(columns), rows * b).x * columns, x) <= limit


@pytest.mark.parametrize("make, most", [
    (lambda: gallery.helmholtz(200, 20), 20), (lambda: gallery.central_convection(96, 10), 4),
    (lambda: gallery.central_convection(96, 1e6), 4),
    pytest.param(lambda: gallery.stokes(48), 4, marks=pytest.mark.long),
    (lambda: gallery.elasticity(48, 0.4999), 4), (lambda: np.random.default_rng(0).normal(size=(1000, 1000)), 2),
], ids=["helmholtz", "convection", "pure convection", "stokes", "elasticity", "dense"])
def test_auto_turns_to_the_factors_early(make, most):
    A = make()
    x, b = known(A)
    found = solve(A, b)
    assert found.method == "direct" and found.iterations <= most and error(found, x) < 1e-9


@pytest.mark.parametrize("rtol", [1e-4, 1e-6, 1e-8, 1e-10])
@pytest.mark.parametrize("preconditioner", ["amg", "jacobi"])
def test_the_error_follows_rtol(rtol, preconditioner):
    A = with_edges(laplacian(60, 60), lambda edges: np.exp(3 * np.random.default_rng(0).normal(size=edges.nnz)))
    x, b = known(A)
    assert error(solve(A, b, rtol=rtol, preconditioner=preconditioner), x) < 300 * rtol


@given(st.integers(1, 300), st.integers(0, 10**6), st.sampled_from([1, 2, 8]), st.booleans())
def test_any_sparse_pattern_is_factored(n, seed, per_row, dense):
    random = np.random.default_rng(seed)
    others = sparse.random(n, n, min(per_row / n, 1), random_state=seed, data_rvs=lambda k: random.uniform(-1, 1, k))
    A = (others + sparse.diags(0.1 + np.ravel(abs(others).sum(axis=1)))).tocsr()[random.permutation(n)]
    x, b = known(A)
    assert error(solve(A.toarray() if dense else A, b, method="direct"), x) < 1e-10


def test_refinement_finds_the_exact_solution_of_a_hilbert_matrix():
    A = 232792560 / (1.0 + np.arange(10) + np.arange(10)[:, None])
    x = np.ones(10)
    assert error(solve(A, A @ x), x) < 1e-10 < error(np.linalg.solve(A, A @ x), x)


def test_threads_change_no_bit_of_dense_factors():
    A = np.random.default_rng(0).normal(size=(333, 333))
    assert len({solve(A, A[0], threads=threads).x.tobytes() for threads in (1, 2, 5)}) == 1


@pytest.mark.parametrize("side", [30, 150])
@pytest.mark.parametrize("options", [{}, dict(method="direct"), dict(method="cg", preconditioner="amg")])
def test_a_neumann_problem_with_nearly_balanced_data(side, options):
    A, random = gallery.neumann(side), np.random.default_rng(0)
    b, single = random.normal(size=side**2), random.random(side**2, np.float32)
    for right in (b - b.mean() + 1e-7, single - single.mean()):
        found = solve(A, right, rtol=1e-6, **options)
        assert found.residuals[-1] == pytest.approx(np.linalg.norm(right - A @ found.x), rel=1e-3)
        assert relative_residual(A, found, right) <= 1e-6


def test_data_outside_the_range_are_named():
    A = sparse.block_diag([gallery.neumann(7), sparse.diags(np.arange(1.0, 26)) @ gallery.neumann(5)]).tocsr()
    x, b = known(A)
    least = np.linalg.lstsq(A.toarray(), b + 1, rcond=1e-12)[0]
    with pytest.raises(ConvergenceError, match="each of its rows sums to zero, and .* of b is outside") as caught:
        solve(A, b + 1)
    np.testing.assert_allclose(caught.value.solution, least, atol=1e-9)
    with pytest.warns(AccuracyWarning, match="outside its range"):
        np.testing.assert_allclose(A @ solve(A, b + 3e-6).x, b, atol=1e-4)


def test_another_singular_matrix_is_loud():
    random = np.random.default_rng(0)
    A = random.normal(size=(40, 39)) @ random.normal(size=(39, 40))
    with pytest.warns(AccuracyWarning, match="singular to working precision"):
        assert relative_residual(A, solve(A, A[:, 0]), A[:, 0]) <= 1e-8
    with pytest.raises(ConvergenceError, match="A is singular, at least to working precision"):
        solve(A, np.ones(40))


@pytest.mark.parametrize("options", [dict(preconditioner="jacobi", maxiter=3000), dict(method="bicgstab"),
                                     dict(method="cg", preconditioner="amg"), dict(rtol=1e-18)])
def test_a_regular_matrix_is_never_called_singular(options):
    with pytest.raises(ConvergenceError) as caught:
        solve(gallery.central_convection(60, 1e6), np.cos(np.arange(3600)), **options)
    assert "singular" not in str(caught.value)


def test_meshfree_gets_the_factors_too():
    cloud = meshfree.rectangle(1 / 80)
    u = np.sin(20 * cloud.points[:, 0])
    for method in ("auto", "direct"):
        found = meshfree.solve_poisson(cloud, 0, meshfree.Dirichlet(cloud.boundary, u[cloud.boundary]), c=400,
                                       method=method, check=False)
        assert found.method == "direct" and error(found.u, spsolve(found.matrix.tocsc(), found.rhs)) < 1e-9


def inclusion(side, contrast):
    """A conductor that floats in a plate, which is held along one side."""
    step, same, (i, j) = gallery.difference(side), sparse.eye(side), np.indices((side, side)).reshape(2, -1)
    gradient = sparse.vstack([sparse.kron(step, same), sparse.kron(same, step)])
    inside = (np.minimum(i, j) >= side // 4) & (np.maximum(i, j) < 3 * side // 4)
    return gradient.T @ sparse.diags(np.where(abs(gradient) @ inside == 2, contrast, 1)) @ gradient + sparse.diags(
        1.0 * (i == 0))


@pytest.mark.parametrize("A", [inclusion(40, 2.0**33), inclusion(40, 2.0**36), inclusion(150, 2.0**33),
                               gallery.neumann(40) + 2.0**-40 * sparse.eye(1600)])
def test_a_nearly_singular_mode_is_found(A):
    x = 1.0 + np.arange(A.shape[0]) % 3
    assert error(solve(A, A @ x), x) < 1e-5


def test_iteration_warns_of_a_nearly_singular_mode():
    A = gallery.neumann(40) + 2.0**-46 * sparse.eye(1600)
    with pytest.warns(AccuracyWarning, match="nearly singular"):
        solve(A, A @ (1.0 + np.arange(1600) % 3), preconditioner="amg")


def test_a_lagrange_multiplier_raises_no_false_alarm():
    A = sparse.bmat([[gallery.neumann(30), np.ones((900, 1))], [np.ones((1, 900)), None]])
    for x in np.random.default_rng(0).normal(size=(10, 901)):
        assert error(solve(A, A @ x), x) < 1e-9


@pytest.mark.parametrize("order", [60, 100, 1100])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_matrix])
def test_wilkinsons_growth_is_no_singularity(order, form):
    A, x = np.eye(order) - np.tri(order, k=-1), np.cos(np.arange(order))
    A[:, -1] = 1
    assert error(solve(form(A), A @ x, method="direct"), x) < 1e-10


def test_singular_to_working_precision_is_said():
    random = np.random.default_rng(0)
    products = [random.integers(-5, 6, (n, n - 1)) @ random.integers(-5, 6, (n - 1, n)) for n in [4, 5, 6, 7, 8] * 40]
    for A in (np.arange(1, 10).reshape(3, 3), scipy.linalg.hilbert(12), *products):
        with pytest.warns(AccuracyWarning, match="singular"):
            solve(A, A @ np.ones(len(A)))


def test_the_factors_follow_thomas_down_to_the_exact_solution():
    i = np.arange(1, 100_001)
    assert error(solve(gallery.line(100_000), np.ones(100_000)), i * (100_001 - i) / 2) < 1e-12
