"""The trial of the heat equation on a rod.

A start is a function on the whole rod, of which the run sees only the values at the nodes. The truth is that function's
own solution, by the method of images. Lengths are in units of the rod's, and times in units of length²/κ.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import erf

import motes
from motes import heat

from .scoring import Outcome, log_uniform, with_warning
from .separations import Floats

# A value of a fixed end, or None for an insulated one.
End = float | None

# The solution on an endless rod, as a function of the positions and the time, for a start that is zero off the rod.
Spreading = Callable[[Floats, float], Floats]

_ITERATIVE_SOLVERS = "auto", "direct", "cg", "bicgstab", "gmres", "sor", "gauss_seidel", "jacobi", "gradient_descent"

# A mirror image adds less than 1e-12 from beyond this many times √t.
_REACH = 11

# By this time every wave has decayed by more than 1e-10, so the solution no longer changes.
_SETTLED = 10.0


@dataclass(frozen=True)
class Start:
    """The values at the nodes, and what becomes of the function that they were taken from."""

    values: Floats
    spread: Spreading


def _blocks(x: Floats, edges: Floats, heights: Floats) -> Start:
    """A start that is constant between each edge and the next. The edges run from 0 to 1."""
    jumps = np.diff(heights, prepend=0, append=0)

    def spread(points: Floats, time: float) -> Floats:
        return np.asarray(erf((points[..., None] - edges) / np.sqrt(4 * time)) @ jumps / 2)

    return Start(heights[np.searchsorted(edges, x) - 1], spread)


def _bumps(x: Floats, centres: Floats, widths: Floats, heights: Floats) -> Start:
    """A sum of Gaussians, which are cut off at the ends of the rod."""
    def spread(points: Floats, time: float) -> Floats:
        # The product of a Gaussian and the heat kernel is a Gaussian, of which the part on the rod is integrated.
        variances = widths**2 + 2 * time
        uncut = heights * widths / np.sqrt(variances) * np.exp(-(points[..., None] - centres) ** 2 / (2 * variances))
        middles = (points[..., None] * widths**2 + centres * 2 * time) / variances
        scales = 2 * widths * np.sqrt(time / variances)
        return np.asarray((uncut * (erf((1 - middles) / scales) + erf(middles / scales)) / 2).sum(axis=-1))

    return Start(np.exp(-(x[:, None] - centres) ** 2 / (2 * widths**2)) @ heights, spread)


def _draw_start(random: np.random.Generator, x: Floats, dx: float) -> tuple[str, Start]:
    kind = str(random.choice(["bumps", "bumps", "narrow bumps", "level", "steps", "steps anywhere", "spike", "noise"]))
    count = int(random.integers(1, 3, endpoint=True))
    if kind in ("bumps", "narrow bumps"):
        least, most = (0.05, 1) if kind == "bumps" else (0.5 * dx, 5 * dx)
        widths = np.array([log_uniform(random, least, most) for _ in range(count)])
        return kind, _bumps(x, random.random(count), widths, random.normal(size=count))

    # Jumps lie midway between two nodes, except in "steps anywhere", where the run cannot know their exact places.
    midpoints = x[:-1] + dx / 2
    if kind == "level":
        joints, heights = np.zeros(0), random.choice([0.0, 1.0], size=1)
    elif kind == "steps":
        joints, heights = np.sort(random.choice(midpoints, count, replace=False)), random.normal(size=count + 1)
    elif kind == "steps anywhere":
        joints, heights = np.sort(random.random(count)), random.normal(size=count + 1)
    elif kind == "spike":
        first = random.integers(len(midpoints) - 1)
        joints, heights = midpoints[first:first + 2], np.array([0.0, 1.0, 0.0])
    else:
        joints, heights = midpoints, 1 + log_uniform(random, 0.01, 10) * random.normal(size=len(x))
    return kind, _blocks(x, np.r_[0, joints, 1], heights)


def true_solution(start: Start, ends: tuple[End, End], x: Floats, time: float) -> Floats:
    """Add up the mirror images of the start and of the fixed ends. A fixed end turns an image upside down."""
    time = min(time, _SETTLED)
    left_sign, right_sign = (1 if end is None else -1 for end in ends)
    farthest = int(_REACH * np.sqrt(time) / 2) + 1
    trips = np.arange(-farthest, farthest + 1)[:, None]
    signs = (left_sign * right_sign) ** np.abs(trips)
    u = (signs * (start.spread(x + 2 * trips, time) + left_sign * start.spread(2 * trips - x, time))).sum(axis=0)
    for end, distance, far_sign in ((ends[0], x, right_sign), (ends[1], 1 - x, left_sign)):
        if end is not None:
            onward = np.arange(farthest + 1)[:, None]
            direct = 1 - erf((2 * onward + distance) / np.sqrt(4 * time))
            reflected = 1 - erf((2 * onward + 2 - distance) / np.sqrt(4 * time))
            u += end * ((-far_sign) ** onward * (direct + far_sign * reflected)).sum(axis=0)
    return np.asarray(u)


def _draw_end(random: np.random.Generator) -> End:
    return (None, 0.0, random.normal())[random.integers(3)]


def _draw_method(random: np.random.Generator) -> dict[str, Any]:
    method: dict[str, Any] = {"scheme": str(random.choice(["btcs", "crank_nicolson"]))}
    if random.random() < 0.25:
        method.update(solver=str(random.choice(_ITERATIVE_SOLVERS)), rtol=log_uniform(random, 1e-12, 0.5), maxiter=500)
    return method


def try_rod(random: np.random.Generator) -> Outcome | None:
    count = round(log_uniform(random, 4, 500))
    ends = _draw_end(random), _draw_end(random)
    left_gap, right_gap = (0.5 if end is None else 1 for end in ends)
    dx = 1 / (left_gap + count - 1 + right_gap)
    x = dx * (left_gap + np.arange(count))
    kind, start = _draw_start(random, x, dx)

    # The run lasts from far less than heat takes to cross one spacing to far more than it takes to cross the rod.
    t_end = log_uniform(random, 0.01 * dx**2, 30)
    steps = log_uniform(random, 1, 1000)
    save_every = None if random.random() < 0.5 else int(np.ceil(steps / log_uniform(random, 1, 40)))
    method = _draw_method(random)
    length, kappa, size = (log_uniform(random, 1e-6, 1e6) for _ in range(3))
    unit_time = length**2 / kappa
    try:
        run, warning = with_warning(lambda: heat.simulate(
            size * start.values, dx=length * dx, dt=unit_time * t_end / steps, t_end=unit_time * t_end, kappa=kappa,
            save_every=save_every, boundary=["insulated" if end is None else size * end for end in ends], **method))
    except motes.ConvergenceError:
        return None
    if not run.u.any():
        return None
    truth = size * np.array([true_solution(start, ends, x, time / unit_time) for time in run.times[1:]])
    true_error = np.abs(run.u[1:] - truth).max() / np.abs(run.u).max()
    description = (f"{kind} on {count} nodes, ends {ends}, {steps:.1f} steps of r = {t_end / steps / dx**2:.2g}, "
                   f"{len(run.times)} states, {method}")
    return Outcome(description, float(true_error), getattr(run, "error", None), warning)
