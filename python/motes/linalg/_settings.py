"""The keywords that choose a solver, and its report."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .. import _arguments
from .._arguments import Floats, must_be
from .._native import abi

_USUAL_LIMIT = 1_000_000
_LONGEST_HISTORY = 10_000_000


class Settings(NamedTuple):
    """The library checks which of them go together."""

    method: str
    preconditioner: str | None
    rtol: float
    atol: float
    maxiter: int | None
    omega: float | None
    restart: int | None

    @staticmethod
    def parse(method: Any, preconditioner: Any, rtol: Any, atol: Any = 0.0, maxiter: Any = None, omega: Any = None,
              restart: Any = None, *, keyword: str = "method") -> Settings:
        if preconditioner is not None and not (isinstance(preconditioner, str)
                                               and preconditioner in ("auto", "jacobi", "amg")):
            raise ValueError(must_be("preconditioner", "None, 'auto', 'jacobi' or 'amg'", preconditioner))
        return Settings(_arguments.choice(keyword, method, abi.SOLVERS), preconditioner,
                        _arguments.non_negative("rtol", rtol), _arguments.non_negative("atol", atol),
                        None if maxiter is None else _arguments.integer("maxiter", maxiter, 1, 2**62),
                        None if omega is None else _arguments.positive("omega", omega),
                        None if restart is None else _arguments.integer("restart", restart, 1))

    def native(self) -> abi.Solver:
        return abi.Solver(abi.SOLVERS.index(self.method), abi.PRECONDITIONERS.index(self.preconditioner or "none"),
                          self.rtol, self.atol, self.maxiter or 0, self.omega or 0, self.restart or 0)

    def working_bytes(self, order: int, entries: int, dense: bool = False) -> int:
        """About what the first attempt needs for a matrix with so many entries. The library judges sparse factors."""
        if dense and self.method == "direct":
            return 8 * entries
        multigrid = self.preconditioner == "amg" or self.method == self.preconditioner == "auto"
        basis = min(self.restart or 60, self.maxiter or order, order) if self.method == "gmres" else 0
        floats = self.method in ("jacobi", "gauss_seidel", "sor", "gradient_descent")
        return 8 * order * (12 + basis) + 8 * basis**2 + entries * (4 * floats if dense else 40 if multigrid else 12)


OUTCOME = "iterations", "method", "preconditioner", "converged"


def describe(method: str, preconditioner: str | None) -> str:
    return f"{method} with {preconditioner}" if preconditioner else method


class Report:
    """Room for the library's account of a solve. The pages of the history that stay unused cost nothing."""

    def __init__(self, solver: Settings) -> None:
        self._history = np.empty(min(solver.maxiter or _USUAL_LIMIT, _LONGEST_HISTORY) + 1)
        self.native = abi.SolveReport(self._history.ctypes.data, len(self._history))

    def copy(self) -> tuple[Floats, dict[str, Any]]:
        """What outlasts the next solve."""
        return self.residuals, self.outcome

    @property
    def residuals(self) -> Floats:
        return self._history[:self.native.written].copy()

    @property
    def outcome(self) -> dict[str, Any]:
        preconditioner = abi.PRECONDITIONERS[self.native.preconditioner]
        return {"iterations": self.native.iterations, "method": abi.SOLVERS[self.native.method],
                "preconditioner": None if preconditioner in ("auto", "none") else preconditioner}
