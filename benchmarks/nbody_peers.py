"""N-body gravity as an expert would write it in numba."""

from __future__ import annotations

import numba
import numpy as np

from motes._arguments import Floats


@numba.njit(parallel=True, fastmath=True, error_model="numpy")
def accelerations(x: Floats, y: Floats, z: Floats, masses: Floats, softening2: float) -> Floats:
    """Planes of one dtype, which ``softening2`` must have too, so that the inner loop is vectorised."""
    result = np.empty((len(x), 3), x.dtype)
    for i in numba.prange(len(x)):
        ax = ay = az = softening2 - softening2
        for j in range(len(x)):
            dx, dy, dz = x[j] - x[i], y[j] - y[i], z[j] - z[i]
            square = dx * dx + dy * dy + dz * dz + softening2
            k = masses[j] / (square * np.sqrt(square))
            ax += k * dx
            ay += k * dy
            az += k * dz
        result[i, 0], result[i, 1], result[i, 2] = ax, ay, az
    return result


@numba.njit(fastmath=True, error_model="numpy")
def leapfrog(start: Floats, velocities: Floats, masses: Floats, dt: float, steps: int) -> Floats:
    """Each pair once, and the kicks of neighbouring steps merged."""
    p, v, n = start.copy(), velocities.copy(), len(masses)
    for step in range(steps):
        kick = dt if step else dt / 2
        for i in range(n):
            vx, vy, vz = v[i, 0], v[i, 1], v[i, 2]
            for j in range(i + 1, n):
                dx, dy, dz = p[j, 0] - p[i, 0], p[j, 1] - p[i, 1], p[j, 2] - p[i, 2]
                square = dx * dx + dy * dy + dz * dz
                k = kick / (square * np.sqrt(square))
                on_i, on_j = k * masses[j], k * masses[i]
                vx += on_i * dx
                vy += on_i * dy
                vz += on_i * dz
                v[j, 0] -= on_j * dx
                v[j, 1] -= on_j * dy
                v[j, 2] -= on_j * dz
            v[i, 0], v[i, 1], v[i, 2] = vx, vy, vz
            p[i, 0] += dt * vx
            p[i, 1] += dt * vy
            p[i, 2] += dt * vz
    return p
