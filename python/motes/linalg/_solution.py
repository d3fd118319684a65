"""The result of a linear solve."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import Floats
from .._storage import Result, stored_array
from .._views import ArrayMixin
from ._settings import OUTCOME, describe

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Result, ArrayMixin, kind="linalg.Solution"):
    """What `solve` returns. ``np.asarray`` gives `x`.

    Attributes
    ----------
    x : ndarray, shaped like b
    residuals : ndarray, shape (iterations + 1,)
        ‖b − A x‖₂ at the start and after each iteration, as the method carried it along. The last is the true one.
        For several columns, the Frobenius norm.
    iterations : int
        Of all methods tried; for several columns, the slowest's.
    method : str
        The one that gave the result.
    preconditioner : str or None
    converged : bool
        False only for the ``solution`` of a `motes.ConvergenceError`.
    """

    x: Floats
    residuals: Floats
    iterations: int
    method: str
    preconditioner: str | None
    converged: bool
    _keywords: dict[str, Any]

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments that `solve` was given, but for ``x0``."""
        return dict(self._keywords)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the history of the residual, and return the axes. Several solutions can share them."""
        from .._output.plotting import axes_or_new

        ax = axes_or_new(ax)
        shown = np.where(self.residuals < 1e300, self.residuals, np.nan)
        ax.plot(shown, marker="o" if len(shown) <= 30 else "", markersize=3, label=self._label())
        ax.set(xlabel="iteration", ylabel="‖b − A x‖")
        if (shown > 0).any():
            ax.set_yscale("log")
        if ax.get_xscale() == "linear":
            ax.locator_params(axis="x", integer=True)
        ax.legend(loc="upper right", fontsize="small")
        return ax

    def _values(self) -> Floats:
        return self.x

    def __repr__(self) -> str:
        ending = f"residual {self.residuals[-1]:.2g}" if self.converged else "not converged"
        return f"<linalg.Solution: {len(self.x):,} unknowns, {self._label()}, {self.iterations:,} iterations, {ending}>"

    def _label(self) -> str:
        return describe(self.method, self.preconditioner)

    def _stored_settings(self) -> dict[str, Any]:
        return {**self._keywords, "outcome": {name: getattr(self, name) for name in OUTCOME}}

    @classmethod
    def _restore(cls, settings: dict[str, Any], arrays: Mapping[str, Any]) -> Solution:
        order, outcome = len(arrays["x"]), settings.pop("outcome")
        return cls(stored_array(arrays, "x", np.float64, (order,), (order, arrays["x"].shape[-1])),
                   stored_array(arrays, "residuals", np.float64, (max(len(arrays["residuals"]), 1),)),
                   **outcome, _keywords=settings)
