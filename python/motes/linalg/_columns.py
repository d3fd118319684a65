"""Solves for each column of b in turn, and makes one result of them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments
from .._arguments import Floats
from .._errors import ConvergenceError, warn
from .._memory import require_memory
from .._native import abi, library
from .._native.compute import Compute
from .._progress import Progress, Reporter
from ._matrices import doubles
from ._settings import Report, Settings
from ._solution import Solution

# Takes b, x0, the compute struct, x and the report.
NativeSolve = Callable[[Floats, "Floats | None", abi.Compute, Floats, abi.SolveReport], None]


class Columns:
    """The right-hand sides and first iterates of one call, each as a contiguous row."""

    def __init__(self, order: int, b: ArrayLike, x0: ArrayLike | None) -> None:
        given = _arguments.real_array("b", b, (order,), (order, None))
        self.shape, self.count = given.shape, given.shape[1] if given.ndim == 2 else 1
        require_memory("the solutions", 8 * given.size)
        shapes = ((order,), (order, 1)) if self.count == 1 else (given.shape,)
        self._rights = self._rows("b", given)
        self._starts = None if x0 is None else self._rows("x0", _arguments.real_array("x0", x0, *shapes))

    def solve(self, native: NativeSolve, settings: Settings, compute: Compute, work: float,
              progress: Progress) -> Solution:
        """``work`` is that of one column."""
        x, report = np.empty(self._rights.shape), Report(settings)
        done: list[tuple[Floats, dict[str, Any]]] = []
        failures: list[tuple[int, str]] = []
        cautions: list[tuple[int, str]] = []

        def call(on: abi.Compute) -> None:
            for column, right in enumerate(self._rights):
                try:
                    native(right, None if self._starts is None else self._starts[column], on, x[column], report.native)
                    cautions.extend((column, text) for text in library.last_warnings())
                except ConvergenceError as error:
                    failures.append((column, str(error)))
                done.append(report.copy())
                if on.monitor:
                    on.monitor.contents.fraction = 0

        quiet = Compute(compute.device, compute.threads, warns=False)
        if self.count == 1:
            quiet.call(call, work, progress, "solve")
        else:
            with Reporter(progress, "solve") as tell:
                quiet.run(call, np.inf, lambda fraction: tell(min((len(done) + fraction) / max(self.count, 1), 1)))
        solution = self._merged(x, done, settings, converged=not failures)
        if failures:
            failure = ConvergenceError(self._first_of(failures))
            failure.solution = solution
            raise failure
        if cautions:
            warn(self._first_of(cautions))
        return solution

    def _rows(self, name: str, given: Any) -> Floats:
        rows = doubles(name, given.reshape(len(given), self.count).T)
        if self.count > 1:
            _arguments.require_all(name, rows.T, np.isfinite(rows.T), "finite")
        return rows

    def _first_of(self, texts: list[tuple[int, str]]) -> str:
        column, text = texts[0]
        others = f" and {len(texts) - 1} more" if len(texts) > 1 else ""
        return text if self.count == 1 else f"for column {column} of b{others}: {text}"

    def _merged(self, x: Floats, done: list[tuple[Floats, dict[str, Any]]], settings: Settings,
                converged: bool) -> Solution:
        """A column that has finished keeps its last residual, and the slowest gives the outcome."""
        nothing = np.zeros(1), {"iterations": 0, "method": settings.method, "preconditioner": None}
        residuals, outcome = max(done, key=lambda each: len(each[0]), default=nothing)
        if len(done) > 1:
            residuals = np.zeros(len(residuals))
            for own, _ in done:
                residuals = np.hypot(residuals, np.pad(own, (0, len(residuals) - len(own)), "edge"))
        return Solution(np.ascontiguousarray(x.T).reshape(self.shape), residuals, **outcome, converged=converged,
                        _keywords=settings._asdict())
