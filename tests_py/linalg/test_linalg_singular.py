"""Singular and nearly singular systems: each solve is right, or says that it is not."""

import math

import numpy as np
import pytest
import scipy.io
from scipy import sparse
from scipy.sparse.linalg import splu

from benchmarks import gallery
from motes import AccuracyWarning, ConvergenceError
from motes.linalg import Solver, solve
from tests_py.helpers.scenes import reference
from tests_py.helpers.systems import graph_laplacian, laplacian, line, relative_residual

pytestmark = pytest.mark.numerical

WAYS = {
    "sparse": solve,
    "dense": lambda A, b: solve(A.toarray(), b),
    "direct": lambda A, b: solve(A, b, method="direct"),
    "solver": lambda A, b: Solver(A).solve(b),
}
each_way = pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)


def error(found, exact):
    return np.linalg.norm(found.x - exact) / np.linalg.norm(exact)


def without(order, numbers):
    """The identity, with zeros in the given places."""
    return sparse.diags(1.0 * ~np.isin(np.arange(order), numbers))


@each_way
@pytest.mark.parametrize("numbers", [[7], [0, 50, 51, 143]])
@pytest.mark.parametrize("regular", [line(144), laplacian(12, 12), gallery.central_convection(12, 50)])
@pytest.mark.parametrize("kind", ["row", "column"])
def test_lines_of_zeros_are_named_and_the_least_solution_is_given(way, numbers, regular, kind):
    A = (without(144, numbers) @ regular if kind == "row" else regular @ without(144, numbers)).tocsr()
    b = A @ np.cos(np.arange(144))
    with pytest.warns(AccuracyWarning, match=f"singular, as it has a {kind} of zeros"):
        found = way(A, b)
    assert error(found, np.linalg.lstsq(A.toarray(), b, rcond=1e-12)[0]) < 1e-8


@each_way
def test_unused_unknowns_are_zero_and_hide_no_other_singularity(way):
    unused, regular = sparse.csr_matrix((3, 3)), laplacian(12, 12)
    x = np.r_[0, 0, 0, np.cos(np.arange(144))]
    A = sparse.block_diag([unused, regular]).tocsr()
    assert error(way(A, A @ x), x) < 1e-10
    with pytest.raises(ConvergenceError, match="singular, as it has a row of zeros"):
        way(A, A @ x + 1)

    with_twin_rows = sparse.block_diag([unused, regular.tocsr()[[0, 0, *range(2, 144)]]]).tocsr()
    with pytest.warns(AccuracyWarning, match="singular to working precision"):
        assert relative_residual(with_twin_rows, way(with_twin_rows, with_twin_rows @ x), with_twin_rows @ x) < 1e-8


@each_way
def test_a_floating_part_of_a_tridiagonal_system_is_loud(way):
    floating = graph_laplacian(sparse.diags(np.random.default_rng(0).uniform(0.5, 2, 29), 1))
    A = sparse.block_diag([line(50), floating]).tocsr()
    with pytest.warns(AccuracyWarning, match="singular"):
        way(A, A @ np.cos(np.arange(80)))


@pytest.mark.parametrize("name", ["zenios", "rajat01"])
def test_public_singular_matrices_are_solved_by_their_factors(name):
    A = scipy.io.mmread(reference(f"singular/{name}.mtx")).tocsr().astype(float)
    ones = np.ones(A.shape[0])
    with pytest.warns(AccuracyWarning, match="singular"):
        found = solve(A, A @ ones)
    assert found.method == "direct" and relative_residual(A, found, A @ ones) < 1e-8
    assert np.linalg.norm(found.x) <= np.linalg.norm(ones)


def islands(side, contrast, seed):
    """A grid of conductances, held along one side, in which a third of the points belong to good conductors."""
    step, same = gallery.difference(side), sparse.eye(side)
    gradient = sparse.vstack([sparse.kron(step, same), sparse.kron(same, step)])
    is_good = np.random.default_rng(seed).random(side**2) < 1 / 3
    conductances = np.where(abs(gradient) @ is_good == 2, contrast, 1)
    held = 1.0 * (np.arange(side**2) < side)
    return (gradient.T @ sparse.diags(conductances) @ gradient + sparse.diags(held)).tocsr()


def refined_superlu(A, b):
    """Each residual is summed over the differences of x, so the large conductances round nothing away."""
    entries, factors, x = A.tocoo(), splu(A.tocsc(), permc_spec="MMD_AT_PLUS_A"), np.zeros(len(b))
    row_sums = np.array([math.fsum(row) for row in np.split(A.data, A.indptr[1:-1])])
    for _ in range(20):
        flows = np.bincount(entries.row, entries.data * (x[entries.col] - x[entries.row]))
        change = factors.solve(b - row_sums * x - flows)
        x += change
    assert np.linalg.norm(change) < 1e-7 * np.linalg.norm(x)
    return x


@pytest.mark.parametrize("side, contrast, seed", [(160, 1e12, 0), (160, 1e11, 1), (100, 1e13, 2), (120, 1e9, 3)])
def test_islands_of_a_high_contrast_get_their_levels(side, contrast, seed):
    A = islands(side, contrast, seed)
    b = np.column_stack([np.ones(side**2), np.cos(np.arange(side**2))])
    found = Solver(A).solve(b)
    for x, right in zip(found.x.T, b.T):
        exact = refined_superlu(A, right)
        assert np.linalg.norm(x - exact) < 2e-6 * np.linalg.norm(exact)


def test_the_correction_is_the_same_on_any_number_of_threads():
    A = islands(160, 1e12, 0)
    assert len({solve(A, np.ones(160**2), threads=threads).x.tobytes() for threads in (1, 2, 5)}) == 1


def test_an_error_that_no_iterations_are_left_to_correct_is_reported():
    A, x = islands(160, 1e12, 0), 1.0 + np.arange(160**2) % 3
    found = solve(A, A @ x)
    assert error(found, x) < 2e-6
    first_converged = np.argmax(found.residuals <= 1e-8 * found.residuals[0])
    with pytest.warns(AccuracyWarning, match="x may be off by"):
        assert error(solve(A, A @ x, maxiter=first_converged + 1), x) > 1e-4
