"""The arguments that all vortex functions share."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .. import _arguments
from .._arguments import Floats, must_be
from .._memory import require_memory
from .._native import abi, library
from .._native.compute import PAIR, Compute
from .._native.estimate import Estimate
from .._progress import Progress

_MOST_CELLS = 2**16

# The check's copies of the particles take as much memory as so many vectors for each.
CHECK_VECTORS = 5


class Flow(NamedTuple):
    """The fields are named like the keywords."""

    method: str
    grid: int | tuple[int, ...]
    domain: tuple[float, ...] | None
    core: float | None
    tol: float | None

    @staticmethod
    def parse(method: Any, grid: Any, domain: Any, core: Any, tol: Any) -> Flow:
        cells: int | tuple[int, ...]
        if isinstance(grid, (list, tuple)) or np.ndim(grid):
            if len(grid) != 2:
                raise ValueError(must_be("grid", "a number of cells, or (nx, ny)", grid))
            cells = tuple(_arguments.integer("grid", count, 1, _MOST_CELLS) for count in grid)
        else:
            cells = _arguments.integer("grid", grid, 1, _MOST_CELLS)
        method = _arguments.choice("method", method, abi.VORTEX_METHODS)
        core = None if core is None else _arguments.non_negative("core", core)
        if core == 0 and method != "direct":
            raise ValueError(must_be("core", f"above zero with {method!r}; only 'direct' has point vortices", core))
        limits = None if domain is None else tuple(map(float, _arguments.extent("domain", domain, 2)))
        return Flow(method, cells, limits, core, None if tol is None else _arguments.positive("tol", tol))

    @property
    def most_nodes(self) -> int:
        nx, ny = self.grid if isinstance(self.grid, tuple) else (self.grid, self.grid)
        return (nx + 1) * (ny + 1)

    def native(self) -> abi.Flow:
        cells = self.grid if isinstance(self.grid, tuple) else (self.grid, 0)
        return abi.Flow(abi.VORTEX_METHODS.index(self.method), self.domain is None, *cells, self.domain or (0,) * 4,
                        self.core or 0, self.tol or 0, self.core == 0)

    def work(self, count: int) -> float:
        """At most about this, for one evaluation."""
        if self.method == "pic":
            return count + self.most_nodes if self.domain else np.inf
        return (count + 16) ** 2 * PAIR

    def working_bytes(self, count: int, arrays: int) -> int:
        """For a call that holds so many vectors for each point."""
        each = 16 * arrays + (200 if self.method == "p3m" else 12)
        return count * each + (48 * self.most_nodes if self.method == "pic" else 0)

    def velocities(self, places: Floats, strengths: Floats, targets: Any, compute: Compute,
                   progress: Progress, check: Any) -> Floats:
        estimate = Estimate(check)
        wanted = None if targets is None else _arguments.array("targets", targets, (None, 2), (2,))
        extra = 0 if wanted is None else wanted.size // 2
        require_memory("the sum over these particles", self.working_bytes(len(places) + extra, 3 + CHECK_VECTORS))
        result = np.empty(places.shape if wanted is None else wanted.shape)

        def call(on: abi.Compute) -> None:
            library.call("vortex_velocities", self.native(), len(places), places, strengths, extra, wanted,
                         estimate.asking(on), result)

        compute.call(call, self.work(len(places) + extra), progress, "velocities")
        return result


def checked_particles(positions: Any, circulations: Any) -> tuple[Floats, Floats]:
    places = _arguments.array("positions", positions, (None, 2))
    return places, _arguments.one_each("circulations", circulations, len(places))
