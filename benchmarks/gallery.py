"""Linear systems of the kinds that people solve, for the benchmarks and the tests."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from scipy import sparse


def line(n: int, wind: float = 0.0) -> Any:
    return sparse.diags([-1.0 - wind, 2 + wind, -1], [-1, 0, 1], shape=(n, n))


def laplacian(*sides: int) -> Any:
    return functools.reduce(sparse.kronsum, map(line, sides)).tocsr()


def difference(n: int) -> Any:
    return sparse.diags([-1.0, 1], [0, 1], shape=(n - 1, n))


def neumann(side: int) -> Any:
    along = difference(side).T @ difference(side)
    return sparse.kronsum(along, along).tocsr()


def shuffled(A: Any) -> Any:
    order = np.random.default_rng(0).permutation(A.shape[0])
    return A[order][:, order].sorted_indices()


def helmholtz(side: int, wavenumber: float) -> Any:
    return (laplacian(side, side) - (wavenumber / (side + 1)) ** 2 * sparse.eye(side**2)).tocsr()


def central_convection(side: int, peclet: float) -> Any:
    along = line(side) + peclet / 2 * sparse.diags([-1.0, 1], [-1, 1], shape=(side, side))
    return sparse.kronsum(along, along).tocsr()


def stokes(side: int) -> Any:
    """On a staggered grid, with one cell's pressure left out."""
    eye, change = sparse.eye(side), difference(side)
    gradient = side * sparse.vstack([sparse.kron(eye, change), sparse.kron(change, eye)]).tocsc()[:, 1:]
    friction = side**2 * sparse.block_diag([laplacian(side - 1, side), laplacian(side, side - 1)])
    return sparse.bmat([[friction, gradient], [gradient.T, None]]).tocsr()


def elasticity(side: int, poisson_ratio: float) -> Any:
    """Plane strain on bilinear elements, clamped along one edge."""
    lame, shear = poisson_ratio / (1 + poisson_ratio) / (1 - 2 * poisson_ratio), 0.5 / (1 + poisson_ratio)
    change = difference(side + 1)
    mean = abs(change) / 2
    stiffness, mixed = change.T @ change, change.T @ mean
    mass = mean.T @ mean + stiffness / 12
    xx, yy, xy = sparse.kron(mass, stiffness), sparse.kron(stiffness, mass), sparse.kron(mixed.T, mixed)
    blocks = [(lame + 2 * shear) * xx + shear * yy, lame * xy + shear * xy.T,
              lame * xy.T + shear * xy, (lame + 2 * shear) * yy + shear * xx]
    whole = sum(sparse.kron(block, np.eye(4)[k].reshape(2, 2), format="csr") for k, block in enumerate(blocks))
    free = sparse.csr_matrix(whole)[2 * (side + 1):, 2 * (side + 1):]
    free.eliminate_zeros()
    return free
