"""The result of a run."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .. import _arguments
from .._arguments import Floats
from .._storage import CheckedResult, stored_array
from . import _series

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With more states than this, a plot is a map over x and t.
_MOST_CURVES = 8

# No picture has more dots than this along a side.
_MOST_DOTS = 1500

# The error of each state costs a Fourier transform, so a map of the error has fewer rows.
_MOST_ERROR_ROWS = 200


@dataclass(frozen=True, eq=False, repr=False)
class Run(CheckedResult, kind="heat.Run"):
    """What `simulate` returns.

    Attributes
    ----------
    times : ndarray, shape (k,)
    u : ndarray, shape (k, n)
    iterations : int
        Of an iterative solver, in all steps together.
    error : float or None
        The estimate of the largest error of `u`, from space and time together, relative to the largest magnitude in
        `u`. It is None with ``check=False``, and for a run that was cut short.
    """

    times: Floats
    u: Floats
    iterations: int
    _keywords: dict[str, Any]

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments of `simulate` that compute this result again from its first state."""
        return dict(self._keywords)

    @property
    def x(self) -> Floats:
        """Each node's distance from the left end: dx from a fixed one, and dx/2 from an insulated one."""
        first = 0.5 if self._keywords["boundary"][0] == "insulated" else 1.0
        return np.asarray((first + np.arange(self.u.shape[1])) * self._keywords["dx"])

    def plot(self, ax: Axes | None = None, *, error: bool = False) -> Axes:
        """Draw u over x and t, and return the axes. Up to eight states are drawn as curves instead.

        With ``error=True``, draw the size of the error of u, relative to the largest magnitude in `u`. It is found by
        comparing the states with the Fourier series of the first one.
        """
        from .._output.plotting import axes_or_new

        shows_error = _arguments.flag("error", error)
        ax = axes_or_new(ax)
        label = "error of u, relative to the largest |u|" if shows_error else "u"
        if len(self.times) <= _MOST_CURVES:
            self._draw_curves(ax, shows_error, label)
        else:
            self._draw_map(ax, shows_error, label)
        ax.set_title(f"Heat equation ({self._keywords['scheme']})")
        return ax

    def _draw_curves(self, ax: Axes, shows_error: bool, label: str) -> None:
        curves = self._errors(range(len(self.times))) if shows_error else iter(self.u)
        for time, curve in zip(self.times, curves):
            ax.plot(self.x, curve, marker="o" if self.u.shape[1] < 20 else "", label=f"t = {time:.4g}")
        ax.set(xlabel="x", ylabel=label)
        ax.legend(loc="upper right", fontsize="small")

    def _draw_map(self, ax: Axes, shows_error: bool, label: str) -> None:
        states, nodes = self.u.shape
        columns = _spread(nodes, _MOST_DOTS)
        if shows_error:
            # An error is often confined to the first states and to a few nodes. So the time is on a log scale, and a
            # column shows the largest error of its nodes.
            rows = np.unique(np.geomspace(1, states - 1, _MOST_ERROR_ROWS).round().astype(np.intp))
            ax.set_yscale("log")
            values = np.array([np.maximum.reduceat(errors, columns) for errors in self._errors(rows)])
        else:
            rows = _spread(states, _MOST_DOTS)
            values = self.u[np.ix_(rows, columns)]
        x = self.x[columns] if nodes > 1 else self.x + np.array([-0.25, 0.25]) * self._keywords["dx"]
        values = np.broadcast_to(values, (len(rows), len(x)))
        mesh = ax.pcolormesh(x, self.times[rows], values, shading="nearest", cmap="inferno", rasterized=True)
        ax.set(xlabel="x", ylabel="t", ylim=self.times[rows[[0, -1]]])
        ax.figure.colorbar(mesh, ax=ax, label=label)

    def _errors(self, states: Collection[int]) -> Iterator[Floats]:
        """Yield the size of the relative error at each node, for each of these states."""
        kappa, dx = self._keywords["kappa"], self._keywords["dx"]
        largest = max(self.u.max(), -self.u.min()) or 1.0
        fourier_numbers = (kappa * (self.times[state] / dx) / dx for state in states)
        for state, exact in zip(states, _series.solutions(self.u[0], self._keywords["boundary"], fourier_numbers)):
            yield np.abs(self.u[state] - exact) / largest

    def __repr__(self) -> str:
        keywords = self._keywords
        return (f"<heat.Run: {self.u.shape[1]:,} nodes, {len(self.times):,} states to t = {self.times[-1]:.9g}, "
                f"{keywords['scheme']}, {keywords['solver']}, dt = {keywords['dt']:g}{self._describe_error()}>")

    def _stored_settings(self) -> dict[str, Any]:
        return {**self._keywords, "outcome": {"iterations": self.iterations}}

    @classmethod
    def _restore(cls, settings: dict[str, Any], arrays: Mapping[str, Any]) -> Run:
        (states, count), outcome = arrays["u"].shape, settings.pop("outcome")
        return cls(stored_array(arrays, "times", np.float64, (states,)),
                   stored_array(arrays, "u", np.float64, (states, count)), int(outcome["iterations"]),
                   {**settings, "boundary": tuple(settings["boundary"])})


def _spread(size: int, most: int) -> NDArray[np.intp]:
    """At most so many indices, spread evenly from the first to the last."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(np.intp)
