"""The small change of a field that makes it conserve heat at every point."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._arguments import Floats
from .._errors import ConvergenceError
from ..linalg._matrices import Matrix
from ..linalg._solver import Solver
from ._boundary_parts import Mask
from ._quadrature import Quadrature

# The defects are small already, so reducing them by this factor balances the fluxes to about eight digits.
_TOLERANCE = 1e-7

# Multigrid needs a few dozen iterations. What this many leave over is reported as an imbalance.
_MOST_ITERATIONS = 500


class Correction:
    """Solves (K + D)·δ = −defects, where K is the stiffness matrix and D is a diagonal that absorbs heat.

    The change δ is zero at the *held* points, whose flux is unknown and takes up the defects.
    """

    def __init__(self, quadrature: Quadrature, k: Floats, absorption: Floats, is_held: Mask) -> None:
        self._k = k
        self._absorption = absorption
        self._threads = quadrature.threads
        self._solver: Solver | None = None
        self._matrix = quadrature.stiffness(k)
        self._matrix.values[self._matrix.offsets[:-1]] += absorption

        # A piece of the domain that heat cannot leave has nothing to correct, and would make the matrix singular.
        pieces = self._matrix.components()
        self.has_outlet: Mask = np.isin(pieces, pieces[is_held | (absorption > 0)])
        self._is_free = self.has_outlet & ~is_held

    def __getstate__(self) -> dict[str, Any]:
        """The solver lives in the library, so a pickle leaves it out."""
        return {**vars(self), "_solver": None}

    def suits(self, k: Floats, absorption: Floats) -> bool:
        return np.array_equal(k, self._k) and np.array_equal(absorption, self._absorption)

    def apply(self, defects: Floats) -> tuple[Floats, Floats]:
        """The change δ, and the defects that remain after it."""
        change = np.zeros_like(defects)
        if defects[self._is_free].any():
            self._solver = self._solver or self._new_solver()
            try:
                change[self._is_free] = self._solver.solve(-defects[self._is_free]).x
            except ConvergenceError as error:
                change[self._is_free] = error.solution.x
        return change, defects + self._matrix @ change

    def _new_solver(self) -> Solver:
        matrix = self._matrix
        is_kept = self._is_free[matrix.rows] & self._is_free[matrix.columns]
        numbers = np.cumsum(self._is_free) - 1
        offsets = np.concatenate([[0], np.cumsum(np.bincount(numbers[matrix.rows[is_kept]]))])
        free = Matrix("csr64", len(offsets) - 1, matrix.values[is_kept], (offsets, numbers[matrix.columns[is_kept]]))
        return Solver(free, rtol=_TOLERANCE, maxiter=_MOST_ITERATIONS, threads=self._threads, progress=False)
