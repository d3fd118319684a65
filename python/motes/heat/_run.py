"""The result of a run."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import Floats
from .._storage import Result, stored_array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With more states than this, a plot is a map over x and t.
_MOST_CURVES = 8


@dataclass(frozen=True, eq=False, repr=False)
class Run(Result, kind="heat.Run"):
    """What `simulate` returns.

    Attributes
    ----------
    times : ndarray, shape (k,)
    u : ndarray, shape (k, n)
    iterations : int
        Of an iterative solver, in all steps together.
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

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw u over x and t, and return the axes. Up to eight states are drawn as curves instead."""
        from .._output.plotting import axes_or_new

        ax = axes_or_new(ax)
        if len(self.times) <= _MOST_CURVES:
            for time, u in zip(self.times, self.u):
                ax.plot(self.x, u, marker="o" if self.u.shape[1] < 20 else "", label=f"t = {time:.4g}")
            ax.set(xlabel="x", ylabel="u")
            ax.legend(loc="upper right", fontsize="small")
        else:
            # No picture has more dots than this.
            rows, columns = (np.linspace(0, size - 1, min(size, 1500)).round().astype(int) for size in self.u.shape)
            x = self.x[columns] if len(columns) > 1 else self.x + np.array([-0.25, 0.25]) * self._keywords["dx"]
            values = np.broadcast_to(self.u[np.ix_(rows, columns)], (len(rows), len(x)))
            mesh = ax.pcolormesh(x, self.times[rows], values, shading="nearest", cmap="inferno", rasterized=True)
            ax.set(xlabel="x", ylabel="t", ylim=(0, self.times[-1]))
            ax.figure.colorbar(mesh, ax=ax, label="u")
        ax.set_title(f"Heat equation ({self._keywords['scheme']})")
        return ax

    def __repr__(self) -> str:
        keywords = self._keywords
        return (f"<heat.Run: {self.u.shape[1]:,} nodes, {len(self.times):,} states to t = {self.times[-1]:.9g}, "
                f"{keywords['scheme']}, {keywords['solver']}, dt = {keywords['dt']:g}>")

    def _stored_settings(self) -> dict[str, Any]:
        return {**self._keywords, "outcome": {"iterations": self.iterations}}

    @classmethod
    def _restore(cls, settings: dict[str, Any], arrays: Mapping[str, Any]) -> Run:
        (states, count), outcome = arrays["u"].shape, settings.pop("outcome")
        return cls(stored_array(arrays, "times", np.float64, (states,)),
                   stored_array(arrays, "u", np.float64, (states, count)), int(outcome["iterations"]),
                   {**settings, "boundary": tuple(settings["boundary"])})
