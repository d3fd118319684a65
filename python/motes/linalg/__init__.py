"""Solvers for A x = b that return a result only if its true residual meets the tolerance."""

from ._matrices import Tridiagonal
from ._solution import Solution
from ._solve import solve
from ._solver import Solver

__all__ = ["Solution", "Solver", "Tridiagonal", "solve"]
