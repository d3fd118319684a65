"""The ensembles of the demos, tests and benchmarks, each as the keywords of `simulate`. G is 1."""

from __future__ import annotations

from typing import Any

import numpy as np

from .. import orbits
from .._arguments import Floats

INNER_AXIS = 5.204


def two_planets(a: Floats, e: Floats, turns: float = 500) -> dict[str, Any]:
    """Jupiter, and a Saturn with each ``a`` in a column and each ``e`` in a row, for so many of its orbits."""
    masses = [1, 9.54e-4, 2.85e-4]
    x, v = orbits.to_state(masses, a=np.stack(np.broadcast_arrays(INNER_AXIS, a), -1),
                           e=np.stack(np.broadcast_arrays(0.048, e[:, None]), -1), omega=[0.257, 1.616], M=[0.6, 0.871])
    return dict(positions=x, velocities=v, masses=masses, t_end=turns * 2 * np.pi * a**1.5,
                integrator="wisdom_holman", dt=2 * np.pi * INNER_AXIS**1.5 / 20)


def free_fall(x: Floats, y: Floats) -> dict[str, Any]:
    """Agekyan and Anosova's: unit masses at rest at (x, y), (-0.5, 0) and (0.5, 0). x and y broadcast."""
    positions = np.zeros((*np.broadcast_shapes(x.shape, y.shape), 3, 2))
    positions[..., 0, 0], positions[..., 0, 1], positions[..., 1:, 0] = x, y, [-0.5, 0.5]
    return dict(positions=positions, velocities=np.zeros((3, 2)), masses=[1, 1, 1], t_end=10)


def binary_single(impact: Floats, phase: Floats) -> dict[str, Any]:
    """A circular binary of unit masses and size, at each phase in a row, meets a third in its plane.

    That has each impact parameter in a column, negative against the binary's turn, and half the speed that could
    just part all three (Hut and Bahcall, 1983).
    """
    speed, distance = 0.5 * np.sqrt(1.5), 20.0
    axis = 3 / speed**2
    e = np.hypot(1, impact / axis)
    anomaly = np.arccosh((1 + distance / axis) / e)
    # The pericentre is turned so that every third body comes from the same direction.
    x, v = orbits.to_state(
        [1, 1, 1], a=[1, -axis], e=np.stack([0 * e, e], -1), inc=np.stack([0 * e, np.pi * (impact < 0)], -1),
        omega=np.stack([0 * e, np.arccos(-1 / e)], -1),
        M=np.stack(np.broadcast_arrays(phase[:, None], anomaly - e * np.sinh(anomaly)), -1))
    return dict(positions=x[..., :2], velocities=v[..., :2], masses=[1, 1, 1], t_end=500, escape=distance)
