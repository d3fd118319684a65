"""The Finite Pointset Method in vectorised NumPy, for Δu + c u = f in the plane."""

from __future__ import annotations

from typing import Any

import numpy as np

from motes._arguments import Floats


def assemble(points: Floats, h: float, f: Floats, c: float, fixed: Any, normals: Floats, values: Floats) -> Any:
    """The matrix and the right-hand side. A point is Dirichlet where ``fixed``, and Neumann if it has a normal."""
    from scipy import sparse, spatial

    count = len(points)
    tree = spatial.cKDTree(points)
    most = tree.query_ball_point(points, h, return_length=True, workers=-1).max()
    distances, others = (found[:, 1:] for found in tree.query(points, most, distance_upper_bound=h, workers=-1))
    others = np.minimum(others, count - 1)
    weights = np.exp(-6.25 * (distances / h) ** 2)
    x, y = ((points[others, axis] - points[:, axis, None]) / h for axis in (0, 1))
    terms = np.stack([np.ones_like(x), x, y, x * x / 2, x * y, y * y / 2], axis=1)
    equation, condition = np.array([c * h * h, 0, 0, 1, 0, 1]), np.pad(normals, [(0, 0), (1, 3)])
    weighted = terms * weights[:, None]
    normal = (weighted @ terms.transpose(0, 2, 1) + np.outer(equation, equation)
              + condition[:, :, None] * condition[:, None])
    first = np.linalg.solve(normal, np.broadcast_to(np.eye(6)[:, :1], (count, 6, 1)))[:, :, 0]
    shares = (first[:, None] @ weighted)[:, 0] * ~fixed[:, None]
    rhs = np.where(fixed, values, first @ equation * f * h * h + (first * condition).sum(axis=1) * values * h)
    offsets = np.arange(count + 1) * (most - 1)
    matrix = sparse.eye(count, format="csr") - sparse.csr_matrix((shares.ravel(), others.ravel(), offsets),
                                                                 (count,) * 2)
    return matrix, rhs
