"""The keywords of functions that step in time: ``dt``, ``steps``, ``t_end``, ``save_every`` and ``tol``."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from .. import _arguments
from .._arguments import must_be
from .._memory import require_memory
from .._native import abi

_MOST_STEPS = 2**48

# These take no tolerance. For any other integrator, the library knows whether it does.
_IN_FIXED_STEPS = {*abi.INTEGRATORS, "wisdom_holman"} - {"adaptive"}


def tolerance(tol: Any, integrator: str) -> float | None:
    """The adaptive integrator's tolerance; None leaves it to the library."""
    if tol is None:
        return None
    if integrator in _IN_FIXED_STEPS:
        raise ValueError(must_be("tol", f"left out with {integrator!r}, whose steps are fixed", tol))
    number = _arguments.real("tol", tol)
    if not 1e-16 <= number <= 1e-3:
        raise ValueError(must_be("tol", "from 1e-16 to 0.001", tol))
    return number


@dataclass(frozen=True)
class Schedule:
    """The steps of a run, and which of its states are kept."""

    dt: float
    steps: int
    t_end: float | None
    save_every: int | None

    @staticmethod
    def parse(dt: Any, steps: Any, t_end: Any, save_every: Any) -> Schedule:
        dt = _arguments.real("dt", dt)
        if dt == 0:
            raise ValueError(must_be("dt", "other than zero", dt))
        if (steps is None) == (t_end is None):
            raise TypeError(f"exactly one of steps and t_end must be given, got steps={steps!r} and t_end={t_end!r}")
        if t_end is not None:
            t_end = _arguments.real("t_end", t_end)
            if not 0 <= t_end / dt <= _MOST_STEPS:
                raise ValueError(must_be("t_end", f"of the sign of dt = {dt:g}, and at most 2**48 steps away", t_end))
            # An end that misses a whole number of steps by rounding alone adds no sliver of a step.
            steps = math.ceil(t_end / dt * (1 - 5e-16))
        steps = _arguments.integer("steps", steps, 0, _MOST_STEPS)
        _arguments.real("steps * dt", steps * dt)
        return Schedule(dt, steps, t_end,
                        None if save_every is None else _arguments.integer("save_every", save_every, 1, 2**62))

    @property
    def snapshots(self) -> int:
        return 2 + (self.steps - 1) // (self.save_every or self.steps) if self.steps else 1

    def require_memory_for(self, bytes_each: int, working: int = 0) -> None:
        """Refuse a run whose states, beside the memory that it works in, would not fit."""
        def advice(free: int) -> str:
            fitting = (free - working) // 2 // bytes_each
            return f"save_every={math.ceil(self.steps / fitting)} would fit" if fitting > 0 else "use a smaller system"

        require_memory(f"keeping {self.snapshots:,} states", self.snapshots * bytes_each + working, advice)

    def keywords(self) -> dict[str, Any]:
        return {**vars(self), "steps": self.steps if self.t_end is None else None}

    def native(self) -> abi.Schedule:
        return abi.Schedule(self.steps, self.save_every or 0, self.dt, self.t_end or 0)
