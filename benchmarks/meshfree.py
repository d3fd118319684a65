"""The meshfree solver from points to solution, on case III."""

from __future__ import annotations

import functools
import sys
from typing import Any

import numpy as np

from motes.meshfree import rectangle, solve_poisson
from motes.meshfree._cases import case, relative_error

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

    works = {"Motes": lambda: solve_poisson(cloud, f, boundary).u,
             "Motes, h = 3 spacings": lambda: solve_poisson(cloud, f, boundary, h=3 * spacing).u,
             "NumPy, cKDTree and SciPy's Bi-CGSTAB, h = 3 spacings": by_numpy}
    best = in_turns({**works}, 5)
    yield "62,500 points", "Seconds", "Relative error", "Faster than NumPy by"
    for name, work in works.items():
        error = relative_error(work(), exact)
        yield name, f"{best[name]:.3f}", f"{error:.1e}", f"{max(best.values()) / best[name]:.1f}×"


def prepared(side: int, jitter: float) -> functools.partial[Any]:
    cloud = rectangle(1 / (side - 1), jitter=jitter)
    return functools.partial(solve_poisson, cloud, *case("III", cloud)[1:3], progress=False)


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
