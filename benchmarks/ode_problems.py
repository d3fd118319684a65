"""Three systems of equations with a conserved energy. Motes and heyoka get the very same formulas.

Each function takes the module that provides sin, cos, sqrt and log. This file imports neither program, since the two
may be installed for different Pythons.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_GRAVITY = 9.81

# The galaxy has a Miyamoto-Nagai disc, an NFW halo and a Hernquist bulge. With G = 1, they give 60%, 35% and 5% of the
# force at R = 1, where the circular speed is 1.
_DISC_LENGTH, _DISC_HEIGHT, _HALO_SCALE, _BULGE_SCALE = 0.375, 0.035, 2.0, 0.075
_DISC_MASS = 0.6 * (1 + (_DISC_LENGTH + _DISC_HEIGHT)**2)**1.5
_HALO_MASS = 0.35 / (math.log(1 + 1 / _HALO_SCALE) - 1 / (1 + _HALO_SCALE))
_BULGE_MASS = 0.05 * (1 + _BULGE_SCALE)**2


@dataclass(frozen=True)
class Problem:
    rates: Callable[[Any, Any], list[Any]]
    energy: Callable[[Floats], Floats]
    starts: Callable[[np.random.Generator, int], Floats]
    t_end: float

    #: The tolerance that heyoka is given.
    tol: float

    def first_states(self, count: int) -> Floats:
        return self.starts(np.random.default_rng(0), count)

    def error(self, ends: Floats) -> float:
        """The root mean square of the change in energy."""
        change = self.energy(ends.T) - self.energy(self.first_states(len(ends)).T)
        return float(np.sqrt(np.mean(change**2)))


def _henon_heiles_rates(state: Any, functions: Any) -> list[Any]:
    x, y, vx, vy = state
    return [vx, vy, -x - 2 * (x * y), -y - x**2 + y**2]


def _henon_heiles_energy(state: Floats) -> Floats:
    x, y, vx, vy = state
    energy: Floats = (vx**2 + vy**2 + x**2 + y**2) / 2 + x**2 * y - y**3 / 3
    return energy


def _henon_heiles_starts(random: np.random.Generator, count: int) -> Floats:
    """States on the section x = 0, with the energy 1/8."""
    states = np.zeros((4, count))
    states[1] = random.uniform(-0.3, 0.4, count)
    states[3] = random.uniform(-0.3, 0.3, count)
    states[2] = np.sqrt(2 * (1 / 8 - _henon_heiles_energy(states)))
    return np.ascontiguousarray(states.T)


def _pendulum_rates(state: Any, functions: Any) -> list[Any]:
    upper, lower, upper_speed, lower_speed = state
    sine, cosine = functions.sin(upper - lower), functions.cos(upper - lower)
    upper_force = -lower_speed**2 * sine - 2 * _GRAVITY * functions.sin(upper)
    lower_force = upper_speed**2 * sine - _GRAVITY * functions.sin(lower)
    upper_acceleration = (upper_force - cosine * lower_force) / (2 - cosine**2)
    return [upper_speed, lower_speed, upper_acceleration, lower_force - cosine * upper_acceleration]


def _pendulum_energy(state: Floats) -> Floats:
    upper, lower, upper_speed, lower_speed = state
    kinetic = upper_speed**2 + lower_speed**2 / 2 + upper_speed * lower_speed * np.cos(upper - lower)
    energy: Floats = kinetic - _GRAVITY * (2 * np.cos(upper) + np.cos(lower))
    return energy


def _pendulum_starts(random: np.random.Generator, count: int) -> Floats:
    return np.hstack([random.uniform(-np.pi, np.pi, (count, 2)), np.zeros((count, 2))])


def _galaxy_rates(state: Any, functions: Any) -> list[Any]:
    x, y, z, vx, vy, vz = state
    height = functions.sqrt(z**2 + _DISC_HEIGHT**2)
    disc = _DISC_MASS * (x**2 + y**2 + (_DISC_LENGTH + height)**2)**-1.5
    r2 = x**2 + y**2 + z**2
    r = functions.sqrt(r2)
    halo = _HALO_MASS * (functions.log(1 + r / _HALO_SCALE) - r / (r + _HALO_SCALE)) / r2
    spherical = (halo + _BULGE_MASS / (r + _BULGE_SCALE)**2) / r
    in_plane = disc + spherical
    return [vx, vy, vz, -in_plane * x, -in_plane * y, -(in_plane + _DISC_LENGTH * disc / height) * z]


def _galaxy_energy(state: Floats) -> Floats:
    x, y, z, vx, vy, vz = state
    r = np.sqrt(x**2 + y**2 + z**2)
    disc = _DISC_MASS / np.sqrt(x**2 + y**2 + (_DISC_LENGTH + np.hypot(z, _DISC_HEIGHT))**2)
    spherical = _HALO_MASS * np.log1p(r / _HALO_SCALE) / r + _BULGE_MASS / (r + _BULGE_SCALE)
    energy: Floats = (vx**2 + vy**2 + vz**2) / 2 - disc - spherical
    return energy


def _galaxy_starts(random: np.random.Generator, count: int) -> Floats:
    """Stars in the plane, whose velocities scatter about the circular one."""
    states = np.zeros((6, count))
    states[0] = random.uniform(0.5, 1.5, count)
    states[4] = np.sqrt(-states[0] * _galaxy_rates(states, np)[3])
    states[3:] += random.normal(0, 0.1, (3, count))
    return np.ascontiguousarray(states.T)


PROBLEMS = {
    "Hénon-Heiles": Problem(_henon_heiles_rates, _henon_heiles_energy, _henon_heiles_starts, t_end=1000, tol=1e-12),
    "Double pendulum": Problem(_pendulum_rates, _pendulum_energy, _pendulum_starts, t_end=20, tol=1e-9),
    "Galaxy": Problem(_galaxy_rates, _galaxy_energy, _galaxy_starts, t_end=200 * np.pi, tol=1e-10),
}
