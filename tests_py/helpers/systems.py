"""Linear systems that several test modules share, and their true residual."""

import numpy as np
from scipy import sparse

from benchmarks.gallery import laplacian, line  # noqa: F401


def graph_laplacian(weights):
    weights = weights + weights.T
    return (sparse.diags(np.ravel(weights.sum(axis=1))) - weights).tocsr()


def dominant(n, seed=0, symmetric=False):
    random = np.random.default_rng(seed)
    A = random.normal(size=(n, n)) * (random.random((n, n)) < 0.3)
    A = A + A.T if symmetric else A
    return A + np.diag(1.5 * np.abs(A).sum(axis=1) + 1)


def relative_residual(A, x, b):
    A = sparse.csr_matrix(A).astype(np.longdouble)
    scale = np.longdouble(np.abs(b).max())
    return float(np.linalg.norm((b - A @ np.asarray(x, np.longdouble)) / scale) / np.linalg.norm(b / scale))
