"""RBF-FD in vectorised NumPy, after Flyer, Fornberg, Bayona and Barnett (2016): r³ with polynomials of degree 6."""

from __future__ import annotations

from typing import Any

import numpy as np

from motes._arguments import Floats

_POWERS = np.array([(i, j) for i in range(7) for j in range(7 - i)])
_SIZE, _BATCH = 50, 128


def solve(points: Floats, f: Floats, fixed: Any, values: Floats) -> Any:
    """Δu = f in the plane, with u given where ``fixed``."""
    from scipy import sparse, spatial
    from scipy.sparse.linalg import splu

    free = np.flatnonzero(~fixed)
    distances, others = spatial.cKDTree(points).query(points[free], _SIZE, workers=-1)
    weights = np.concatenate([_weights(points[others[first:first + _BATCH]], distances[first:first + _BATCH])
                              for first in range(0, len(free), _BATCH)])
    rows = sparse.csr_matrix((weights.ravel(), others.ravel(), _SIZE * np.arange(len(free) + 1)),
                             (len(free), len(points)))
    u = np.where(fixed, values, 0)
    factors = splu(rows[:, free].tocsc(), "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True})
    u[free] = factors.solve(f[free] - rows @ u)
    return u


def _weights(stencils: Floats, distances: Floats) -> Any:
    radii = distances[:, -1:]
    x, y = ((stencils[..., axis] - stencils[:, :1, axis]) / radii for axis in (0, 1))
    squares = (x[:, None] - x[..., None]) ** 2 + (y[:, None] - y[..., None]) ** 2
    of_x, of_y = (np.cumprod(np.stack([np.ones_like(x), *[each] * 6], axis=-1), axis=-1) for each in (x, y))
    system = np.zeros((len(x), _SIZE + len(_POWERS), _SIZE + len(_POWERS)))
    system[:, :_SIZE, :_SIZE] = squares * np.sqrt(squares)
    system[:, :_SIZE, _SIZE:] = of_x[..., _POWERS[:, 0]] * of_y[..., _POWERS[:, 1]]
    system[:, _SIZE:, :_SIZE] = system[:, :_SIZE, _SIZE:].transpose(0, 2, 1)
    of_powers = 2.0 * ((_POWERS.sum(axis=1) == 2) & (_POWERS.max(axis=1) == 2))
    right = np.hstack([9 * distances / radii, np.tile(of_powers, (len(x), 1))])
    return np.linalg.solve(system, right[..., None])[:, :_SIZE, 0] / radii**2
