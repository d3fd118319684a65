"""The trial of star clusters, alone or with a small planetary system far from them.

A cluster is chaotic, so no computation gives its true positions for long. Its true error is the largest of three
things: the change of its energy, the error of nine tenths of its bodies after they have crossed it once, and the error
in the separations of the small system.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from motes import nbody

from .scoring import Outcome, log_uniform, with_warning
from .separations import Floats, separation_error

# In the units of `nbody.plummer`, the bodies move by about their median radius in this time.
_CROSSING_TIME = 1.0

# The small system lies this far from the cluster, and its star has this mass.
_DISTANCE, _STAR_MASS = 300.0, 1e-6


def try_cluster(random: np.random.Generator) -> Outcome | None:
    count = round(log_uniform(random, 40, 400))
    positions, velocities, masses = nbody.plummer(count, seed=int(random.integers(1 << 30)))
    velocities = velocities * (1 if random.random() < 0.7 else random.uniform(0.3, 1))
    softening = 0 if random.random() < 0.2 else log_uniform(random, 0.01, 0.3)
    dt = log_uniform(random, 1e-3, 0.5)
    steps = max(1, round(log_uniform(random, 0.5, 8) / dt))
    integrator = str(random.choice(["leapfrog", "leapfrog", "rk4", "rk2", "euler"]))
    method: dict[str, Any] = {"dt": dt, "softening": softening, "integrator": integrator}
    has_planet = softening == 0 or random.random() < 0.2
    if has_planet:
        period = max(dt * log_uniform(random, 10, 1000), steps * dt / 100)
        positions, velocities, masses = _with_planet(positions, velocities, masses, period, softening)

    run, warning = with_warning(lambda: nbody.simulate(positions, velocities, masses, steps=steps, **method))
    errors = [abs(run.energy[-1] / run.energy[0] - 1), _bulk_error(run, count, steps, method)]
    if has_planet:
        alone = _exactly(positions[count:], velocities[count:], masses[count:], steps * dt, softening)
        errors.append(separation_error(run.positions[-1, count:], alone))
    description = f"{count} bodies{' and a planet' if has_planet else ''}, {steps} steps, {method}"
    return Outcome(description, max(errors), getattr(run, "error", None), warning)


def _with_planet(positions: Floats, velocities: Floats, masses: Floats, period: float,
                 softening: float) -> tuple[Floats, Floats, Floats]:
    """Add a star with a tracer on a circular orbit of the given period, outside the softening length."""
    radius = max((_STAR_MASS * (period / (2 * np.pi)) ** 2) ** (1 / 3), 3 * softening)
    speed = np.sqrt(_STAR_MASS / radius)
    return (np.vstack([positions, [_DISTANCE, 0, 0], [_DISTANCE + radius, 0, 0]]),
            np.vstack([velocities, [0, 0, 0], [0, speed, 0]]), np.r_[masses, _STAR_MASS, 0])


def _bulk_error(run: nbody.Run, count: int, steps: int, method: dict[str, Any]) -> float:
    start = run.positions[0, :count], run.velocities[0, :count], run.masses[:count]
    crossing_steps = int(np.clip(round(_CROSSING_TIME / method["dt"]), 1, steps))
    found, _ = with_warning(lambda: nbody.simulate(*start, steps=crossing_steps, **method))
    true = _exactly(*start, crossing_steps * method["dt"], method["softening"])
    radius = np.median(np.linalg.norm(start[0], axis=1))
    return float(np.quantile(np.linalg.norm(found.positions[-1] - true, axis=1), 0.9) / radius)


def _exactly(positions: Floats, velocities: Floats, masses: Floats, duration: float, softening: float) -> Floats:
    run, _ = with_warning(lambda: nbody.simulate(positions, velocities, masses, dt=duration, steps=1,
                                                 softening=softening, integrator="adaptive", tol=1e-11))
    end: Floats = run.positions[-1]
    return end
