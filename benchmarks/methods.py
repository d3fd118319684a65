"""Each integrator and precision on the classic map: its speed, and how true it is."""

from __future__ import annotations

import importlib
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from numpy.typing import NDArray

from motes.threebody import DivergenceMap, divergence_map

from .timing import Table, fastest, timed

INTEGRATORS = ("euler", "ab2", "ab4", "leapfrog", "rk2", "rk4", "adaptive")


def _within(result: DivergenceMap, truth: NDArray[np.float64], margin: float) -> str:
    return f"{np.mean(np.abs(result.times - truth) <= margin + 1e-9):.2%}"


def speeds() -> Table:
    def measure(integrator: str, precision: str) -> tuple[float, DivergenceMap]:
        return fastest(lambda: divergence_map(resolution=128, integrator=integrator, precision=precision,
                                              check=False, progress=False))

    truth = divergence_map(resolution=128, integrator="adaptive", tol=1e-15, progress=False).times
    yield ("Integrator", "Precision", "Time over Euler's", "Speed over double", "Counts changed from double",
           "Changed by over 0.5 time units", "Within 0.05 of the truth")
    euler = 0.0
    for integrator in INTEGRATORS:
        runs = {precision: measure(integrator, precision) for precision in ("double", "mixed", "single")}
        double_seconds, double = runs["double"]
        euler = euler or double_seconds
        for precision, (seconds, result) in runs.items():
            changes = (f"{double_seconds / seconds:.2f}×", f"{np.mean(result.steps != double.steps):.1%}",
                       f"{np.mean(np.abs(result.times - double.times) > 0.5):.2%}")
            yield (integrator, precision, f"{seconds / euler:.2f}", *(changes if precision != "double" else [""] * 3),
                   _within(result, truth, 0.05))


def against_scipy() -> Table:
    """Takes some minutes: SciPy needs about a quarter of a second for each pixel."""
    references = importlib.import_module("tests_py.helpers.references")
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        seconds, counts = timed(lambda: list(pool.map(references.scipy_count, references.grid_points(40, 40))))
    truth = np.reshape(counts, (40, 40)) * 1e-3
    yield "40 × 40 pixels", "Seconds", "Within 0.05 of SciPy", "Same count"
    yield f"SciPy's DOP853 at 1e-13, on all cores; gave up on {counts.count(-1)}", f"{seconds:.0f}", "", ""
    for integrator, tol in (("euler", None), *(("adaptive", tol) for tol in (1e-6, 1e-9, 1e-12, 1e-15))):
        seconds, result = fastest(lambda: divergence_map(resolution=40, integrator=integrator, tol=tol, check=False))
        yield (integrator + (f", tol = {tol:g}" if tol else ""), f"{seconds:.3f}", _within(result, truth, 0.05),
               _within(result, truth, 0))
