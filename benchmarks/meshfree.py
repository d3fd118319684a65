"""The meshfree solver from points to solution. No peer estimates its error, so these calls are unchecked."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from motes._arguments import Floats
from motes.meshfree import Dirichlet, disc, rectangle, solve_heat, solve_poisson
from motes.meshfree._cases import case, relative_error

from . import meshfree_rbf
from .linear import by_scipy
from .meshfree_peer import assemble
from .timing import Table, in_turns, peak_memory


def against_numpy() -> Table:
    spacing = 1 / 249
    cloud = rectangle(spacing)
    exact, f, boundary, _ = case("III", cloud)
    values, fixed = np.zeros(len(f)), np.asarray(boundary[0].where)
    for condition in boundary:
        values[np.asarray(condition.where)] = np.asarray(condition.value)

    def by_numpy() -> Any:
        matrix, rhs = assemble(cloud.points, 3.0001 * spacing, f, 0, fixed, cloud.normals, values)
        return by_scipy("bicgstab", matrix, rhs, 1e-10)

    works = {"Motes": lambda: solve_poisson(cloud, f, boundary, check=False).u,
             "Motes, h = 3 spacings": lambda: solve_poisson(cloud, f, boundary, h=3 * spacing, check=False).u,
             "NumPy, cKDTree and SciPy's Bi-CGSTAB, h = 3 spacings": by_numpy}
    best = in_turns({**works}, 5)
    yield "62,500 points", "Seconds", "Relative error", "Faster than NumPy by"
    for name, work in works.items():
        error = relative_error(work(), exact)
        yield name, f"{best[name]:.3f}", f"{error:.1e}", f"{max(best.values()) / best[name]:.1f}×"


def on_disc(spacing: float) -> tuple[Floats, Floats, Any, Floats]:
    """The points of a jittered unit disc, f, the boundary's mask and the exact u."""
    cloud = disc(spacing)
    points = cloud.points + ~cloud.boundary[:, None] * np.random.default_rng(0).uniform(
        -spacing / 4, spacing / 4, cloud.points.shape)
    wave = np.sin(2 * np.pi * points).prod(axis=1)
    return points, -8 * np.pi**2 * wave, cloud.boundary, 1 + wave


def sixth_order(points: Floats, f: Floats, fixed: Any, values: Floats) -> Floats:
    return solve_poisson(points, f, Dirichlet(fixed, values[fixed]), order=6, check=False, progress=False).u


def at_error(solve: Callable[..., Any], error: float) -> functools.partial[Any]:
    """On the coarsest cloud, in steps of 4% of the spacing, on which it reaches an error."""
    works = (functools.partial(solve, *on_disc(0.05 * (error / 2e-5) ** (1 / 6) / 1.04**step)) for step in range(30))
    return next(work for work in works if relative_error(work(), work.args[3]) <= error)


def against_rbf() -> Table:
    yield "Relative error", "Motes's points", "Its ms", "RBF-FD's points", "Its ms", "Motes is faster by"
    for error in (2e-5, 2e-7):
        works = {"ours": at_error(sixth_order, error), "theirs": at_error(meshfree_rbf.solve, error)}
        best = in_turns({**works}, 9)
        yield (f"{error:.0e}", *(text for name, work in works.items()
                                 for text in (f"{len(work.args[0]):,}", f"{1e3 * best[name]:.0f}")),
               f"{best['theirs'] / best['ours']:.1f}×")


def heat_steps() -> Table:
    yield "100,489 points", "dt", "A Poisson solve, ms", "A step, ms", "Its share", "Its iterations"
    for kind, jitter in (("Lattice", 0.0), ("Jittered", 0.25)):
        poisson = prepared(317, jitter)
        cloud, f, boundary = poisson.args
        for dt in (1e-5, 1e-3):
            runs = {str(steps): functools.partial(solve_heat, cloud, 0, boundary, dt=dt, steps=steps, source=-f,
                                                  check=False, progress=False) for steps in (2, 52)}
            best = in_turns({**runs, "poisson": poisson}, 3)
            step, iterations = (best["52"] - best["2"]) / 50, (runs["52"]().iterations - runs["2"]().iterations) / 50
            yield (kind, f"{dt:g}", f"{1e3 * best['poisson']:.0f}", f"{1e3 * step:.0f}",
                   f"{step / best['poisson']:.0%}", f"{iterations:.1f}")


def prepared(side: int, jitter: float) -> functools.partial[Any]:
    cloud = rectangle(1 / (side - 1), jitter=jitter)
    return functools.partial(solve_poisson, cloud, *case("III", cloud)[1:3], check=False, progress=False)


def stages() -> Table:
    yield "Cloud", "Seconds", "Times longer", "Iterations", "Sorting", "Fitting", "Set-up", "Iterating", "Memory"
    for kind, jitter in (("Lattice", 0.0), ("Jittered", 0.25)):
        works = {f"{kind}, {side**2:,}": prepared(side, jitter) for side in (317, 1000)}
        best = in_turns({**works}, 7)
        for (name, work), side in zip(works.items(), (317, 1000)):
            result = min((work() for _ in range(3)), key=lambda each: float(sum(each._seconds.values())))
            memory = peak_memory(f"from benchmarks.meshfree import prepared; work = prepared({side}, {jitter})",
                                 "work()") if sys.platform == "linux" else np.nan
            yield (name, f"{best[name]:.2f}", f"{best[name] / min(best.values()):.1f}", str(result.iterations),
                   *(f"{seconds / sum(result._seconds.values()):.0%}" for seconds in result._seconds.values()),
                   f"{memory / 1e6:.0f} MB")
