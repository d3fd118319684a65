"""Random vortices, and a plain sum of their velocities which shares nothing with Motes."""

import numpy as np


def plain_sum(targets, positions, circulations, core):
    """The gradient of the stream function."""
    d = np.asarray(targets)[:, None] - positions
    rho = np.maximum(np.hypot(d[..., 0], d[..., 1]) / core, 1e-30)
    slope = np.where(rho < 1, np.polyval(np.polyder([2160, -9800, 16464, -11025, 0, 2940, 0, -739]), rho) / 420,
                     1 / rho)
    return np.einsum("ij,ijk->ik", slope / rho * circulations / (2 * np.pi * core**2), d)[:, ::-1] * [-1, 1]


def difference(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def scattered(n, seed=0):
    random = np.random.default_rng(seed)
    return random.random((n, 2)), random.normal(size=n)
