"""The direct vortex sum as an expert would write it in numba: planes, and a select that the compiler vectorises."""

from __future__ import annotations

import numba
import numpy as np

from motes._arguments import Floats


@numba.njit(parallel=True, fastmath=True, error_model="numpy")
def velocities(x: Floats, y: Floats, circulations: Floats, core: float) -> Floats:
    result, over = np.empty((len(x), 2)), 1 / core**2
    for i in numba.prange(len(x)):
        u = v = 0.0
        for j in range(len(x)):
            dx, dy = x[i] - x[j], y[i] - y[j]
            rho2 = (dx * dx + dy * dy) * over
            inside = ((36 * rho2 + 196) * np.sqrt(rho2) - 140 * rho2 - 105) * rho2 + 14
            k = circulations[j] * (inside if rho2 < 1 else 1 / rho2)
            u -= k * dy
            v += k * dx
        result[i, 0], result[i, 1] = u * over / (2 * np.pi), v * over / (2 * np.pi)
    return result
