"""The result of a run in time on a cloud."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _arguments
from .._arguments import Field, Floats, PathLike
from .._output import vtk
from .._output.animation import Animation, animate
from .._storage import CheckedResult, stored_array
from ._error_field import ERROR_LABEL, required_errors, restored_errors
from ._history import History
from ._integrals import RunIntegrals
from ._interpolation import interpolate
from ._problem import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Run(CheckedResult, kind="meshfree.Run"):
    """What `solve_heat` returns.

    Attributes
    ----------
    times : ndarray, shape (states,)
    u : ndarray, shape (states, n)
    h : ndarray, shape (n,)
        The radius of each point's stencil.
    iterations : int
        Of the linear solver, in all steps together.
    error : float or None
        The estimate of the largest error of `u`, from space and time together, relative to the largest magnitude in
        `u`. It is None with ``check=False``, and for a run that was cut short.
    """

    times: Floats
    u: Floats
    h: Floats
    iterations: int
    _problem: Problem
    _keywords: dict[str, Any]
    _threads: int | None = None
    _history: History | None = None
    _errors: Floats | None = None

    @property
    def points(self) -> Floats:
        """The cloud, shape (n, 2) or (n, 3)."""
        return self._problem.points

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments that `solve_heat` was given, but for ``k`` and ``source``."""
        return {**self._keywords, "order": self._problem.order}

    def at(self, points: ArrayLike, *, state: int = -1, outside: float | None = None) -> Floats:
        """One state's u at other points. The other arguments are those of `Solution.at`."""
        return interpolate(self._problem, self.u[self._index(state)], self.h, self._threads, points, outside)[0]

    def flux(self, where: str | Field, *, state: int = -1) -> float:
        """One state's integral of k ∂u/∂n over a part of the boundary, as `Solution.flux` gives it.

        It uses the k and the conditions of that state's time. The fluxes through all parts and the integral of the
        source add up to the rate at which `integral` grows.
        """
        return self._integrals.flux(where, self._index(state))

    def integral(self, *, state: int = -1) -> float:
        """One state's integral of u over the domain. This needs a `Cloud`."""
        return self._integrals.integral(self._index(state))

    def plot(self, ax: Axes | None = None, *, state: int = -1, label: str = "u", error: bool = False) -> Axes:
        """Draw one state, by default the last, and return the axes. The other arguments are as for `Solution.plot`.

        With ``error=True``, draw each point's largest error in any of the states.
        """
        from ._error_plot import ErrorPlot
        from ._plots import FieldPlot

        shown = [self._index(state)]
        if _arguments.flag("error", error):
            errors = required_errors(self._errors)
            picture = ErrorPlot(self._problem, self.h, errors, ERROR_LABEL if label == "u" else label)
            return picture.plot(ax, subject="The largest error in any state")
        return FieldPlot.of(self._problem, self.h, self.u[shown], label, self.times[shown]).plot(ax)

    def animate(self, path: PathLike | None = None, *, fps: float = 30, label: str = "u") -> Animation:
        """Make a film of the states kept, on one scale of colours. It plays inline in a notebook.

        Parameters
        ----------
        path : str or path, optional
            Also write it to this ``.mp4``, which needs ffmpeg, or ``.gif``.
        fps : float
            States per second.
        label : str
            Of the colour bar.
        """
        from ._plots import FieldPlot

        return animate(FieldPlot.of(self._problem, self.h, self.u, label, self.times), fps, path)

    def to_vtk(self, path: PathLike) -> Path:
        """Write the states for ParaView and VisIt, as `motes.nbody.Run.to_vtk` does. This needs meshio."""
        return vtk.write_series(path, self.times, lambda state: (self.points, {"u": self.u[state]}))

    def __repr__(self) -> str:
        return (f"<meshfree.Run: {len(self.points):,} points in {self.points.shape[1]}D, {len(self.times):,} states "
                f"to t = {self.times[-1]:.9g}, order {self._problem.order}, dt = {self._keywords['dt']:g}"
                f"{self._describe_error()}>")

    @functools.cached_property
    def _integrals(self) -> RunIntegrals:
        return RunIntegrals(self._problem, self.times, self.u, self.h, self._threads, self._keywords["dt"],
                            self._history)

    def _index(self, state: Any) -> int:
        return _arguments.integer("state", state, -len(self.times), len(self.times) - 1)

    def _arrays(self) -> dict[str, NDArray[Any]]:
        history = {} if self._history is None else self._history.arrays()
        return {**super()._arrays(), **self._problem.arrays(), **history}

    def _stored_settings(self) -> dict[str, Any]:
        return {**self.settings, "outcome": {"iterations": self.iterations}}

    @classmethod
    def _restore(cls, settings: dict[str, Any], arrays: Mapping[str, Any]) -> Run:
        problem, outcome = Problem.restore(arrays, None, settings.pop("order")), settings.pop("outcome")
        states, count = len(arrays["times"]), len(problem.points)
        return cls(stored_array(arrays, "times", np.float64, (states,)),
                   stored_array(arrays, "u", np.float64, (states, count)),
                   stored_array(arrays, "h", np.float64, (count,)), int(outcome["iterations"]), problem, settings,
                   _history=History.restore(arrays, problem, states), _errors=restored_errors(arrays, count))
