"""Users' own equations: the speed beside heyoka's at equal error, and what a call costs besides its steps."""

from __future__ import annotations

import functools
import math
import os
import subprocess
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from buildtools.toolchain import ROOT
from motes import ode

from .ode_problems import PROBLEMS, Problem
from .timing import Table, in_fresh_python, in_turns, peak_memory

_SYSTEMS = 512

# Motes gets the loosest of these tolerances at which its error is no larger than heyoka's.
_TOLERANCES = np.logspace(-8, -15, 43)

# The two programs take so many turns, so that a slow spell of the machine falls on both alike. In each turn, each
# of them runs the second number of times.
_TURNS = 3
_RUNS = 9

_LORENZ = "lambda t, y: [10 * (y[1] - y[0]), y[0] * (28 - y[2]) - y[1], y[0] * y[1] - 8 / 3 * y[2]]"


def against_heyoka() -> Table:
    yield ("One core, a system", "heyoka", "Its error", "Motes", "Its tol", "Its error", "Motes is faster by",
           "Motes's DOP853")
    ratios = []
    for name, problem in PROBLEMS.items():
        peer = _heyoka(name)
        if peer is None:
            yield name, "MOTES_PEER_PYTHON must name a Python that has heyoka", *[""] * 6
            continue
        peer_seconds, peer_error = peer
        tol, error = _tolerance_for(problem, peer_error, "auto")
        run = functools.partial(_simulate, problem, _SYSTEMS, tol, "auto")
        seconds = _best_seconds(run)
        for _ in range(_TURNS - 1):
            peer_seconds = min(peer_seconds, (_heyoka(name) or peer)[0])
            seconds = min(seconds, _best_seconds(run))
        ratios.append(peer_seconds / seconds)
        dop853_tol, _ = _tolerance_for(problem, peer_error, "dop853")
        dop853_seconds = _best_seconds(functools.partial(_simulate, problem, _SYSTEMS, dop853_tol, "dop853"))
        yield (name, f"{1e6 * peer_seconds:.0f} µs", f"{peer_error:.1e}", f"{1e6 * seconds:.0f} µs", f"{tol:.1e}",
               f"{error:.1e}", f"{ratios[-1]:.2f}×", f"{1e6 * dop853_seconds:.0f} µs")
    if ratios:
        yield "Geometric mean", *[""] * 5, f"{math.prod(ratios) ** (1 / len(ratios)):.2f}×", ""


def costs() -> Table:
    yield "Work", "Measured"
    for name in PROBLEMS:
        yield f"The first call in a process, {name}", f"{min(_first_call(name) for _ in range(3)):.2f} s"

    run = functools.partial(_simulate, PROBLEMS["Double pendulum"], 20_000, 1e-10, "auto")
    best = in_turns({"one": functools.partial(run, threads=1), "two": functools.partial(run, threads=2)}, 5)
    yield "Two threads over one, 20,000 double pendulums", f"{best['one'] / best['two']:.2f}×"

    # Each system's result has three components, a time and two labels of four bytes.
    count = 4_000_000
    peak = peak_memory(f"y0 = numpy.ones(({count}, 3))", f"motes.ode.simulate({_LORENZ}, y0, t_end=0.1)")
    yield f"Memory beyond the input and the result, {count:,} systems", f"{(peak - 40 * count) / 1e6:.0f} MB"


def _simulate(problem: Problem, count: int, tol: float, integrator: str, threads: int = 1) -> Any:
    return ode.simulate(lambda t, y: problem.rates(y, np), problem.first_states(count), t_end=problem.t_end, tol=tol,
                        integrator=integrator, threads=threads, progress=False)


def _best_seconds(run: Callable[[], object]) -> float:
    """The seconds for one system."""
    return in_turns({"Motes": run}, _RUNS)["Motes"] / _SYSTEMS


def _tolerance_for(problem: Problem, allowed: float, integrator: str) -> tuple[float, float]:
    """Return the loosest tolerance that gives no more than the allowed error, and the error that it gives."""
    for tol in _TOLERANCES:
        error = problem.error(_simulate(problem, _SYSTEMS, tol, integrator).y)
        if error <= allowed:
            return tol, error
    raise RuntimeError(f"no tolerance lets {integrator} reach an error of {allowed:.1e}")


def _heyoka(name: str) -> tuple[float, float] | None:
    """Return heyoka's seconds for a system and its error, or None if it is not installed."""
    python = os.environ.get("MOTES_PEER_PYTHON") or sys.executable
    if subprocess.run([python, "-c", "import heyoka"], capture_output=True).returncode:
        return None
    printed = subprocess.check_output([python, "-m", "benchmarks.ode_heyoka", name, str(_SYSTEMS)], cwd=ROOT)
    seconds, error = map(float, printed.split())
    return seconds, error


def _first_call(name: str) -> float:
    """The time includes the start of the .NET runtime, the tracing and the compiling."""
    return in_fresh_python(f"""
        import time, numpy, motes.ode
        from benchmarks.ode_problems import PROBLEMS
        problem = PROBLEMS[{name!r}]
        y0 = problem.first_states(1)
        began = time.perf_counter()
        motes.ode.simulate(lambda t, y: problem.rates(y, numpy), y0, t_end=problem.t_end)
        print(time.perf_counter() - began)
    """)[0]
