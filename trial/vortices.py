"""The trial of vortex runs: a few points with tracers, and patches with or without a small pair beside them.

The truth of a few points comes from SciPy's DOP853. That of a patch is the direct sum with a quarter of the step.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import motes
from motes import vortex

from .scoring import Outcome, log_uniform, with_warning
from .separations import Floats, separation_error

# The run of a few points is at most as long as the part of it whose error counts.
_MOST_TURNS = 100

# A truth is trusted if a computation with a hundred times its tolerance agrees this well. Chaos fails that test.
_MOST_DOUBT = 1e-6


def try_points(random: np.random.Generator) -> Outcome | None:
    positions, circulations = _draw_points(random)
    period = _shortest_period(positions, circulations)
    direction = -1 if random.random() < 0.2 else 1
    t_end = direction * period * log_uniform(random, 0.2, _MOST_TURNS)
    dt = direction * period / log_uniform(random, 4, 200)
    settings = _draw_settings(random, cores=[None, 0, 0, log_uniform(random, 1e-4, 0.03)])
    watched = len(positions)
    truth = _exactly(positions, circulations, t_end, settings["core"] or 0, tolerance=1e-12)
    doubt = separation_error(_exactly(positions, circulations, t_end, settings["core"] or 0, tolerance=1e-10), truth)
    if doubt > _MOST_DOUBT:
        return None

    # Far tracers change nothing of the others' motion, and must not hide their error.
    far_tracers = 300 if settings["method"] == "direct" and random.random() < 0.2 else 0
    positions = np.vstack([positions, 30 + 10 * random.random((far_tracers, 2))])
    circulations = np.r_[circulations, np.zeros(far_tracers)]
    try:
        run, warning = with_warning(lambda: vortex.simulate(positions, circulations, dt=dt, t_end=t_end, **settings))
    except motes.SimulationError:
        return None
    description = (f"{watched} points and {far_tracers} far tracers, {t_end / period:.1f} turns, "
                   f"{period / abs(dt):.0f} steps a turn, {settings}")
    return Outcome(description, separation_error(run.positions[-1, :watched], truth), getattr(run, "error", None),
                   warning)


def try_patch(random: np.random.Generator) -> Outcome | None:
    """The true error is the largest of four.

    They are that of the angular impulse, that of the mean particle after one radian, the part of it that the step has
    made by the end, and that of the small pair.
    """
    radius, aspect = log_uniform(random, 0.01, 0.2), random.uniform(1, 2)
    spacing = radius / log_uniform(random, 6, 14)
    positions, circulations = vortex.patch(lambda x, y: np.hypot((x - 0.5) / aspect, y - 0.5) < radius, spacing,
                                           extent=(0.5 - 3 * radius, 0.5 + 3 * radius) * 2)
    count, radian = len(positions), (1 + aspect) ** 2 / aspect / 2
    dt = radian * log_uniform(random, 0.03, 1.5)
    steps = max(1, round(radian * log_uniform(random, 1, 15) / dt))
    settings = _draw_settings(random, cores=[2 * spacing * log_uniform(random, 1, 3)])
    has_pair = random.random() < 0.4
    if has_pair:
        gap, period = log_uniform(random, 1e-3, 0.02), max(dt * log_uniform(random, 5, 100), steps * dt / _MOST_TURNS)
        positions = np.vstack([positions, [0.85, 0.85], [0.85 + gap, 0.85]])
        circulations = np.r_[circulations, np.full(2, 2 * np.pi**2 * gap**2 / period)]

    def follow(steps: int, **changes: Any) -> tuple[vortex.Run, str | None]:
        keywords: dict[str, Any] = {"dt": dt, "steps": steps, **settings, **changes}
        return with_warning(lambda: vortex.simulate(positions, circulations, **keywords))

    try:
        run, warning = follow(steps)
    except motes.SimulationError:
        return None
    exact: dict[str, Any] = {"dt": dt / 4, "method": "direct", "tol": None}
    finest = follow(4 * steps, **exact)[0].positions[-1]
    first_steps = int(np.clip(round(radian / dt), 1, steps))
    misses = follow(first_steps)[0].positions[-1] - follow(4 * first_steps, **exact)[0].positions[-1]
    impulses = np.einsum("kni,kni,n->k", run.positions - 0.5, run.positions - 0.5, circulations)
    of_step = follow(steps, **{**exact, "dt": dt})[0].positions[-1] - finest
    size = np.median(np.hypot(*(positions[:count] - 0.5).T))
    errors = [abs(impulses[-1] / impulses[0] - 1), np.mean(np.hypot(*misses[:count].T)) / size,
              np.mean(np.hypot(*of_step[:count].T)) / size]
    if has_pair:
        errors.append(separation_error(run.positions[-1, count:], finest[count:]))
    description = (f"{count} particles within {radius:.3f}{' and a pair' if has_pair else ''}, {steps} steps of "
                   f"{dt / radian:.2f} radians, {settings}")
    return Outcome(description, float(max(errors)), getattr(run, "error", None), warning)


def _draw_points(random: np.random.Generator) -> tuple[Floats, Floats]:
    """Each point lies near an earlier one, at a distance from a wide range. So the scales are mixed."""
    scale = log_uniform(random, 0.02, 0.2)
    positions = [np.array([0.5, 0.5])]
    circulations = [1.0]
    for _ in range(random.integers(1, 6, endpoint=True)):
        angle = random.uniform(0, 2 * np.pi)
        offset = scale * log_uniform(random, 0.1, 1) * np.array([np.cos(angle), np.sin(angle)])
        positions.append(positions[random.integers(len(positions))] + offset)
        circulations.append(random.choice([1, 1, -1, 0]) * log_uniform(random, 0.01, 1))
    return np.array(positions), log_uniform(random, 1e-3, 1e3) * np.array(circulations)


def _draw_settings(random: np.random.Generator, cores: list[float | None]) -> dict[str, Any]:
    core = cores[random.integers(len(cores))]
    method = "direct" if core == 0 else str(random.choice(["pic", "direct", "p3m"]))
    return {"method": method, "core": core, "grid": int(random.choice([32, 64, 128])),
            "domain": None if random.random() < 0.3 else (0, 1, 0, 1),
            "tol": log_uniform(random, 1e-8, 0.1) if method == "p3m" else None}


def _shortest_period(positions: Floats, circulations: Floats) -> float:
    first, second = np.triu_indices(len(positions), 1)
    squares = ((positions[second] - positions[first]) ** 2).sum(axis=1)
    return float(4 * np.pi**2 / ((abs(circulations[first]) + abs(circulations[second])) / squares).max())


def _exactly(positions: Floats, circulations: Floats, t_end: float, core: float, tolerance: float) -> Floats:
    def velocities(time: float, places: Any) -> Any:
        offsets = places[:, None] - places
        distances = np.abs(offsets) + np.eye(len(places))
        share_within = 1.0
        if core:
            # This is ρ dG/dρ times 2π, for the stream function G that docs/vortex.md gives.
            rho = np.minimum(distances / core, 1)
            share_within = rho**2 * (14 - 105 * rho**2 + 196 * rho**3 - 140 * rho**4 + 36 * rho**5)
        return (1j * offsets * share_within / distances**2) @ circulations / (2 * np.pi)

    start = positions[:, 0] + 1j * positions[:, 1]
    end = solve_ivp(velocities, (0, t_end), start, method="DOP853", rtol=tolerance, atol=tolerance / 100).y[:, -1]
    return np.column_stack([end.real, end.imag])
