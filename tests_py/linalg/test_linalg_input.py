"""Matrices as people have them, and malformed ones."""

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from motes.linalg import Tridiagonal, solve
from tests_py.helpers.systems import dominant, laplacian

pytestmark = [pytest.mark.input_and_files, pytest.mark.quick]

WHOLE = np.rint(4 * dominant(12))
B = np.arange(12)


def messy():
    """Each entry is split in two, and the rows are reversed."""
    A = sparse.csr_matrix(WHOLE)
    rows = [np.tile(np.arange(a, b)[::-1], 2) for a, b in zip(A.indptr, A.indptr[1:])]
    order = np.concatenate(rows)
    return sparse.csr_matrix((A.data[order] / 2, A.indices[order], 2 * A.indptr), shape=A.shape)


def changed(A, **parts):
    for name, change in parts.items():
        setattr(A, name, change(getattr(A, name)))
    return A


def wide(array):
    return array.astype(np.int64)


@pytest.mark.parametrize("A", [
    WHOLE.tolist(), WHOLE.astype(int), np.asfortranarray(WHOLE), WHOLE.astype(">f4"), np.repeat(WHOLE, 2, 1)[:, ::2],
    torch.tensor(WHOLE), sparse.csr_matrix(WHOLE).todense(), sparse.csr_array(WHOLE),
    sparse.csr_matrix(WHOLE, dtype=int),
    *(sparse.csr_matrix(WHOLE).asformat(name) for name in ("csc", "coo", "dia", "lil", "dok")),
    sparse.bsr_matrix(WHOLE, blocksize=(2, 3)), messy(), messy().T.T, messy().tocoo(), messy().tocsc(),
    changed(messy(), indices=wide, indptr=wide), changed(sparse.csr_matrix(WHOLE), indices=wide),
], ids=lambda A: type(A).__name__)
@pytest.mark.parametrize("method", ["auto", "sor"])
def test_every_form_gives_the_same_solution_and_is_left_as_it_was(A, method):
    parts = {name: np.copy(getattr(A, name)) for name in ("data", "indices", "indptr") if hasattr(A, "indptr")}
    x = solve(A, B[:, None], method=method, rtol=1e-13).x
    np.testing.assert_allclose(x, np.linalg.solve(WHOLE, B[:, None]), atol=1e-12)
    assert all(np.array_equal(getattr(A, name), value) for name, value in parts.items())


def test_small_integers_do_not_overflow_when_summed():
    A = sparse.coo_matrix((np.int8([100, 100]), ([0, 0], [0, 0])))
    assert solve(A, [400]).x == pytest.approx([2])


def test_empty_rows_are_fine_where_b_is_zero():
    A = sparse.diags(1.0 * (np.arange(500) % 3 > 0)).tocsr()
    A.eliminate_zeros()
    b = A @ np.arange(500)
    np.testing.assert_allclose(A @ solve(A, b).x, b)


@given(st.integers(1, 90), st.integers(0, 999))
def test_banded_constant_and_irregular_slices_multiply_alike(n, seed):
    """One step of Jacobi's iteration reports ‖b − A x0‖."""
    random = np.random.default_rng(seed)
    A = sum(np.eye(n, k=k) * random.choice([1, 2], n, p=[0.9, 0.1]) for k in random.integers(-9, 9, 4))
    A = A * (random.random((n, n)) > 0.02) + 50 * np.eye(n)
    x0, b = random.normal(size=(2, n))
    found = solve(sparse.csr_matrix(A), b, x0=x0, method="jacobi").residuals[0]
    assert found == pytest.approx(np.linalg.norm(b - A @ x0), rel=1e-13)


def spoiled(value, at=3):
    def change(array):
        array = array.astype(np.result_type(array, np.min_scalar_type(value)))
        array[at] = value
        return array

    return change


@pytest.mark.parametrize("form", ["csr", "csc", "bsr"])
@pytest.mark.parametrize("parts, message", [
    (dict(indices=spoiled(16)), r"indices\[3\]"), (dict(indices=spoiled(-1)), r"indices\[3\]"),
    (dict(indices=spoiled(2**32 + 1)), "indices"), (dict(indptr=spoiled(10**6, -1)), "indptr"),
    (dict(indptr=spoiled(0)), "indptr"), (dict(indptr=spoiled(-1, 0)), "indptr"),
    (dict(indptr=lambda array: array[:-1]), "indptr"), (dict(indices=lambda array: array[:-1]), "indices"),
    (dict(indices=lambda array: array + 0.5), "integers"),
    (dict(data=spoiled(np.nan)), r"A\[\d+, \d+\] must be finite"),
    (dict(data=lambda array: array + 0j), "real"),
])
def test_bad_compressed_arrays_are_never_followed(form, parts, message):
    A = laplacian(4, 4)
    with pytest.raises((ValueError, TypeError), match=message):
        solve(changed(A.tobsr((1, 1)) if form == "bsr" else A.asformat(form), **parts), np.ones(16))


@pytest.mark.parametrize("call, error, message", [
    (lambda: solve(changed(laplacian(2, 2).tocoo(), row=spoiled(4)), B[:4]), ValueError, r"row\[3\] is 4"),
    (lambda: solve(WHOLE + 0j, B), TypeError, "A must be real"),
    (lambda: solve(WHOLE, B + 1j), TypeError, "b must be real"),
    (lambda: solve(WHOLE[:5], B), ValueError, "square"),
    (lambda: solve(WHOLE, B[:5]), ValueError, r"b must have shape \(12,\)"),
    (lambda: solve(WHOLE, B, x0=[1]), ValueError, "x0"),
    (lambda: solve([[1, 2], [np.inf, 1]], [1, 1]), ValueError, r"A\[1, 0\] must be finite"),
    (lambda: solve(WHOLE, B, method="thomas"), ValueError, "tridiagonal"),
    (lambda: solve(WHOLE, B, method="lu"), ValueError, "method"),
    (lambda: solve(WHOLE, B, preconditioner="ilu"), ValueError, "preconditioner"),
    (lambda: solve(WHOLE, B, method="sor", preconditioner="amg"), ValueError, "preconditioner must be None with 'sor'"),
    (lambda: solve(WHOLE, B, method="sor", omega=2), ValueError, "omega"),
    (lambda: solve(WHOLE, B, method="cg", restart=5), ValueError, "restart"),
    (lambda: solve(WHOLE, B, rtol=-1), ValueError, "rtol"),
    (lambda: solve(WHOLE, B, maxiter=0), ValueError, "maxiter"),
    (lambda: solve(np.broadcast_to(1.0, (10**6, 10**6)), B), MemoryError, "GB"),
    (lambda: Tridiagonal([1, 2], [1, 2], [1]), ValueError, r"lower must have shape \(1,\)"),
])
def test_bad_arguments_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("n", [512, 515, 1030])
@pytest.mark.parametrize("flaw", [0, 1e-3])
def test_only_an_exactly_symmetric_matrix_is_read_by_half(n, flaw):
    A, b = dominant(n, symmetric=True), np.cos(np.arange(n))
    A[n - 2, n - 1] += flaw
    found = [solve(A, b, method="jacobi", rtol=1e-14, threads=threads).x for threads in (1, 3)]
    assert np.array_equal(*found)
    np.testing.assert_allclose(found[0], np.linalg.solve(A, b), atol=1e-15)


@pytest.mark.parametrize("method", ["jacobi", "gradient_descent"])
@pytest.mark.parametrize("tiny", [0, 1e-60])
def test_long_dense_solves_lose_nothing_to_their_rough_products(method, tiny):
    random = np.random.default_rng(0)
    A, b = random.random((1027, 1027)), random.normal(size=1027)
    A = A + A.T if method == "gradient_descent" else A
    A[np.diag_indices(1027)] = 1.1 * A.sum(axis=1) * np.linspace(1, 1 if method == "jacobi" else 12, 1027)
    A[0, 1] = A[1, 0] = tiny
    found, plain = (solve(each, b, method=method, rtol=1e-13) for each in (A, sparse.csr_matrix(A)))
    assert found.iterations > 100 and abs(found.iterations - plain.iterations) <= 2
    assert np.linalg.norm(b - A @ found.x) <= 1.01e-13 * np.linalg.norm(b)
    np.testing.assert_allclose(found.residuals[:90], plain.residuals[:90], rtol=1e-4)
