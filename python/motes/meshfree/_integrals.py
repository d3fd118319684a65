"""The fluxes and integrals of a result. What they have in common is made at the first call, and kept."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from .._arguments import Floats
from .._errors import warn
from ._boundary_parts import Mask
from ._conditions import _selected
from ._divergence import Divergence
from ._fluxes import Fluxes, Walls
from ._history import History
from ._problem import Problem
from ._quadrature import Quadrature


class _Integrals:
    """What a solution and a run share."""

    def __init__(self, problem: Problem, radii: Floats, threads: int | None) -> None:
        self._problem = problem
        self._threads = threads
        self._quadrature = Quadrature(problem, radii, threads)

    @functools.cached_property
    def _walls(self) -> Walls:
        return Walls(self._quadrature, self._problem)

    def _integral(self, u: Floats, gradient: Floats) -> float:
        self._quadrature.audit()
        return float(self._quadrature.shares(u, gradient).sum())

    def _chosen(self, where: Any) -> Mask:
        if isinstance(where, str):
            if self._problem.parts is None:
                raise ValueError(f"where cannot be a name, since this result was saved without the names of its "
                                 f"cloud's parts; pass cloud.parts[{where!r}]")
            where = self._problem.parts.points_of(where)
        is_chosen = np.zeros(len(self._problem.points), bool)
        is_chosen[_selected("where", where, self._problem.points)] = True
        self._quadrature.audit()
        is_on_boundary = is_chosen & self._quadrature.normals.any(axis=1)
        if not self._walls.parts.select(is_chosen).any() and not (is_on_boundary & self._walls.is_lone).any():
            warn(f"where selects no stretch of the boundary, so the flux is 0: it has {is_chosen.sum():,} points, of "
                 f"which {is_on_boundary.sum():,} are on the boundary. Select neighbouring points of the boundary, and "
                 "compare coordinates with np.isclose, not ==")
        return is_chosen


class SolutionIntegrals(_Integrals):
    """Those of a solution of Poisson's equation."""

    def __init__(self, problem: Problem, u: Floats, radii: Floats, threads: int | None) -> None:
        super().__init__(problem, radii, threads)
        self._u = u
        self._gradient = self._quadrature.gradient(u)

    def flux(self, where: Any) -> float:
        return self._fluxes.through(self._chosen(where))

    def integral(self) -> float:
        return self._integral(self._u, self._gradient)

    @functools.cached_property
    def _fluxes(self) -> Fluxes:
        return Fluxes(self._walls, self._problem, self._u, self._gradient, self._sources)

    def _sources(self) -> Floats:
        f = self._problem.f
        return self._quadrature.shares(f, None if (f == f[0]).all() else self._quadrature.mesh_gradient(f))


class RunIntegrals(_Integrals):
    """Those of a run. Each state solves Poisson's equation, with u_t − source for f."""

    def __init__(self, problem: Problem, times: Floats, u: Floats, radii: Floats, threads: int | None, dt: float,
                 history: History | None) -> None:
        super().__init__(problem, radii, threads)
        self._u = u
        self._dt = dt
        self._has_history = history is not None
        self._history = history or History.guess(problem, times, u)
        self._divergence: Divergence | None = None
        self._latest: tuple[int, Fluxes] | None = None

    def flux(self, where: Any, state: int) -> float:
        state %= len(self._u)
        is_chosen = self._chosen(where)
        if not self._has_history and state != len(self._u) - 1:
            warn("this run holds k, the source and the conditions only for its last step, as the files of earlier "
                 "releases do. If they depend on the time, the flux of an earlier state is off by as much as they "
                 "changed; repeat the run to get it")
        latest = self._latest
        if latest is None or latest[0] != state:
            latest = self._latest = state, self._fluxes(state)
        return latest[1].through(is_chosen)

    def integral(self, state: int) -> float:
        return self._integral(self._u[state], self._quadrature.gradient(self._u[state]))

    def _fluxes(self, state: int) -> Fluxes:
        problem = self._history.problem_at(self._problem, state)
        u = self._u[state]
        sources = functools.partial(self._sources, problem, state) if state > 0 else None
        return Fluxes(self._walls, problem, u, self._quadrature.gradient(u), sources)

    def _sources(self, problem: Problem, state: int) -> Floats:
        """The f of a state is too rough near the boundary for its gradient to be of use."""
        divergence = self._divergence
        if divergence is None or not divergence.suits(problem):
            divergence = self._divergence = Divergence(problem, self._dt, self._threads)
        return self._quadrature.shares(divergence.of(problem, self._u[state]), None)
