"""Times heyoka on one problem, and prints its seconds for each system and its error.

Run it as ``python -m benchmarks.ode_heyoka NAME COUNT``, with a Python that has heyoka.
"""

from __future__ import annotations

import sys
import time

import heyoka
import numpy as np

from .ode_problems import PROBLEMS, Problem

# heyoka integrates this many systems side by side. The fastest width counts.
_WIDTHS = (4, 8, 16)
_ROUNDS = 3


def _measure(problem: Problem, count: int, width: int) -> tuple[float, float]:
    """Only the calls that integrate are timed, and lanes that wait for the slowest one are taken to cost nothing."""
    starts = problem.first_states(count)
    variables = heyoka.make_vars(*(f"y{component}" for component in range(starts.shape[1])))
    equations = list(zip(variables, problem.rates(variables, heyoka)))
    integrator = heyoka.taylor_adaptive_batch(equations, starts[:width].T.copy(), tol=problem.tol, fast_math=True)
    ends = np.empty_like(starts)
    best = np.inf
    for _ in range(_ROUNDS):
        seconds = 0.0
        for first in range(0, count, width):
            integrator.set_time(0.0)
            integrator.state[:] = starts[first:first + width].T
            began = time.perf_counter()
            integrator.propagate_until(float(problem.t_end))
            taken = time.perf_counter() - began
            steps = [outcome[-1] for outcome in integrator.propagate_res]
            seconds += taken * sum(steps) / (width * max(steps))
            ends[first:first + width] = integrator.state.T
        best = min(best, seconds)
    return best / count, problem.error(ends)


if __name__ == "__main__":
    print(*min(_measure(PROBLEMS[sys.argv[1]], int(sys.argv[2]), width) for width in _WIDTHS))
