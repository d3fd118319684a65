"""Particle in cell in vectorised NumPy, on the unit square with a core of one cell."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from motes._arguments import Floats


def stream(rho: Floats) -> Floats:
    inside = np.polyval([2160, -9800, 16464, -11025, 0, 2940, 0, -739], np.minimum(rho, 1)) / (840 * np.pi)
    return np.where(rho < 1, inside, np.log(np.maximum(rho, 1)) / (2 * np.pi))


def convolver(nodes: int) -> Callable[[Floats], Floats]:
    """Hockney's method at SciPy's next fast size, on all cores, with no transform of the rows of padding."""
    from scipy import fft

    size = fft.next_fast_len(2 * nodes - 2, real=True)
    offsets = np.minimum(np.arange(size), size - np.arange(size))
    spectrum = fft.rfft2(stream(np.hypot(offsets[:, None], offsets))).real.copy()
    workers = -1 if nodes > 200 else 1

    def convolve(grid: Floats) -> Floats:
        waves = fft.fft(fft.rfft(grid, size, workers=workers), size, axis=0, workers=workers, overwrite_x=True)
        waves *= spectrum
        rows = fft.ifft(waves, axis=0, workers=workers, overwrite_x=True)[:nodes]
        return np.asarray(fft.irfft(rows, size, workers=workers)[:, :nodes])

    return convolve


def simulate(positions: Floats, circulations: Floats, cells: int, dt: float, steps: int) -> Floats:
    nodes = cells + 3
    convolve, corners = convolver(nodes), np.array([0, 1, nodes, nodes + 1])[:, None]

    def rate(planes: Floats) -> Floats:
        places = planes * cells + 1
        cell = places.astype(np.intp)
        x, y = (places[axis] - cell[axis] for axis in (0, 1))
        where, weights = cell[1] * nodes + cell[0] + corners, np.stack([(1 - x) * (1 - y), x * (1 - y), (1 - x) * y,
                                                                        x * y])
        grid = np.asarray(np.bincount(where.ravel(), (weights * circulations).ravel(), nodes**2), np.float64)
        psi = convolve(grid.reshape(nodes, nodes)).ravel() * (cells / 2)
        return np.stack([((psi[where + a] - psi[where - a]) * weights).sum(axis=0) for a in (-nodes, 1)])

    p = positions.T.copy()
    for _ in range(steps):
        k1 = rate(p)
        k2 = rate(p + dt / 2 * k1)
        k3 = rate(p + dt / 2 * k2)
        p = p + dt / 6 * (k1 + 2 * (k2 + k3) + rate(p + dt * k3))
    return p.T
