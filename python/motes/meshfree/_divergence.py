"""Recovers div(k grad u) from one state of a run, which keeps neither u_t nor the states just before."""

from __future__ import annotations

import dataclasses

import numpy as np

from .._arguments import Floats
from .._native.compute import Compute
from ._problem import Problem
from ._system import assemble

# A step of BDF2 solves Poisson's equation with c = −1/τ, where τ is this share of the step.
_BACKWARD_SHARE = 2 / 3


class Divergence:
    """Reads the rows of a step's system backwards, to find the right-hand side that a state solves.

    The result is what the run itself took for u_t − source, even at a singular corner, where no fit to u would give it.
    Each row depends on the f of its own point alone, and does so linearly.
    """

    def __init__(self, problem: Problem, dt: float, threads: int | None) -> None:
        self._compute = Compute("cpu", threads, warns=False)
        self._shift = -1 / (_BACKWARD_SHARE * dt)
        self._problem = problem
        without_values = dataclasses.replace(problem, terms=problem.terms * [[1], [1], [0]])
        self._matrix, self._per_f = assemble(self._step(without_values, 1), self._compute)
        self._of_values: tuple[Floats, Floats] = without_values.terms, np.zeros_like(self._per_f)

    def suits(self, problem: Problem) -> bool:
        return np.array_equal(problem.k, self._problem.k) and np.array_equal(problem.terms[:2], self._problem.terms[:2])

    def of(self, problem: Problem, u: Floats) -> Floats:
        """The problem's f is the source less u_t at the Dirichlet points, whose rows do not hold the equation."""
        terms, of_values = self._of_values
        if not np.array_equal(problem.terms, terms):
            of_values = assemble(self._step(problem, 0), self._compute)[1]
            self._of_values = problem.terms, of_values
        has_equation = self._per_f != 0
        f = (self._matrix @ u - of_values) / np.where(has_equation, self._per_f, 1)
        return np.where(has_equation, f - self._shift * u, -problem.f)

    def _step(self, problem: Problem, f: float) -> Problem:
        count = len(problem.points)
        return dataclasses.replace(problem, f=np.full(count, float(f)), c=np.full(count, self._shift))
