"""The trial of N-body runs and trajectories of a few bodies."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

import motes
from motes import nbody, threebody

from .scoring import Outcome, log_uniform, with_warning
from .separations import MOST_DOUBT, Floats, separation_error
from .systems import draw_system

# For each integrator in fixed steps, these are the fewest and the most steps in the fastest orbit.
_STEPS_PER_ORBIT = {"euler": (100, 3e4), "rk2": (20, 1e4), "ab2": (20, 1e4), "leapfrog": (8, 1e4), "rk4": (8, 2000),
                    "ab4": (20, 3000), "wisdom_holman": (2, 200)}
_NBODY_INTEGRATORS = ("leapfrog", "leapfrog", "wisdom_holman", "wisdom_holman", "rk4", "rk2", "euler", "hermite",
                      "adaptive")
_TRAJECTORY_INTEGRATORS = ("leapfrog", "rk4", "ab4", "ab2", "rk2", "euler", "adaptive")

# A run is at most as long as the part of it whose error counts.
_MOST_ORBITS = 100


@dataclass(frozen=True)
class Problem:
    """Some bodies in random units, and the time to follow them for."""

    kind: str
    positions: Floats
    velocities: Floats
    masses: Floats
    G: float
    period: float
    t_end: float

    def end(self, tol: float) -> Floats:
        """The positions at the end, by the adaptive integrator."""
        run, _ = with_warning(lambda: nbody.simulate(self.positions, self.velocities, self.masses, G=self.G,
                                                     dt=self.t_end, steps=1, integrator="adaptive", tol=tol))
        positions: Floats = run.positions[-1]
        return positions


def draw_problem(random: np.random.Generator, count: int) -> Problem:
    kind, bodies = draw_system(random, count)
    length, time, mass = (log_uniform(random, 1e-6, 1e12) for _ in range(3))
    direction = -1 if random.random() < 0.2 else 1
    duration = bodies.period * log_uniform(random, 0.5, _MOST_ORBITS if kind != "cluster" else 10)
    return Problem(kind, length * bodies.positions, direction * length / time * bodies.velocities,
                   mass * bodies.masses, length**3 / time**2 / mass, time * bodies.period, direction * time * duration)


def try_few_bodies(random: np.random.Generator) -> Outcome | None:
    problem = draw_problem(random, int(random.integers(2, 7, endpoint=True)))
    method = _draw_method(random, problem, _NBODY_INTEGRATORS)
    return _try(problem, method, lambda: nbody.simulate(problem.positions, problem.velocities, problem.masses,
                                                        G=problem.G, **method))


def try_trajectory(random: np.random.Generator) -> Outcome | None:
    problem = draw_problem(random, 3)
    method = _draw_method(random, problem, _TRAJECTORY_INTEGRATORS)
    system = threebody.System(problem.masses, problem.positions, problem.velocities, problem.G)
    return _try(problem, method, lambda: threebody.trajectory(system, **method))


def _draw_method(random: np.random.Generator, problem: Problem, integrators: tuple[str, ...]) -> dict[str, Any]:
    integrator = str(random.choice(integrators))
    method: dict[str, Any] = {"integrator": integrator, "t_end": problem.t_end}
    if integrator in _STEPS_PER_ORBIT:
        step = problem.period / log_uniform(random, *_STEPS_PER_ORBIT[integrator])
        return {**method, "dt": np.copysign(step, problem.t_end)}
    tol = None if random.random() < 0.2 else log_uniform(random, 1e-10, 1e-3)
    return {**method, "dt": problem.t_end / log_uniform(random, 1, 100), "tol": tol}


def _try(problem: Problem, method: dict[str, Any], call: Any) -> Outcome | None:
    try:
        truth = problem.end(tol=1e-16)
        if separation_error(problem.end(tol=1e-14), truth) > MOST_DOUBT:
            return None
        run, warning = with_warning(call)
    except motes.SimulationError:
        return None
    fineness = f"tol {method['tol']}" if "tol" in method else f"{problem.period / abs(method['dt']):.0f} steps an orbit"
    description = (f"{problem.kind} of {len(problem.masses)}, {problem.t_end / problem.period:.1f} orbits, "
                   f"{method['integrator']}, {fineness}")
    return Outcome(description, separation_error(run.positions[-1], truth), getattr(run, "error", None), warning)
