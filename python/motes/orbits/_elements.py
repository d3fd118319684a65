"""The result of `to_elements`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _arguments
from .._arguments import Floats
from .._storage import Result, stored_array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FRAMES = ("jacobi", "heliocentric")

_MOST_NAMED = 10


@dataclass(frozen=True, eq=False, repr=False)
class Elements(Result, kind="orbits.Elements"):
    """What `to_elements` returns. Each array has shape (..., n - 1), and angles are in radians.

    Every element is NaN for a body that has no orbit because of a merger.

    Attributes
    ----------
    a, e
        A hyperbola has ``a < 0`` and ``e > 1``. A parabolic or radial orbit has the nearest ``e`` that is not 1.
    inc
        From 0 to π.
    Omega, omega
        From 0 to 2π. `Omega` is 0 for an orbit in the x-y plane, and `omega` is 0 for a circle.
    M
        From -π to π on an ellipse; negative before the pericentre.
    period
        Infinite for a hyperbola.
    """

    a: Floats
    e: Floats
    inc: Floats
    Omega: Floats
    omega: Floats
    M: Floats
    period: Floats
    _G: float
    _frame: str

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw `e` against `a`, a colour for each of a few bodies, and return the axes. ``style`` goes to ``plot``."""
        from .._output.plotting import axes_or_new

        ax = axes_or_new(ax)
        orbits = self.a.shape[-1]
        parts: Any = range(orbits) if orbits <= _MOST_NAMED else [slice(None)]
        for part in parts:
            label = f"body {part + 1}" if isinstance(part, int) else f"bodies 1 to {orbits}"
            ax.plot(self.a[..., part].ravel(), self.e[..., part].ravel(),
                    **{"marker": ".", "linestyle": "", "label": label, **style})
        ax.set(xlabel="semi-major axis", ylabel="eccentricity", title=f"Orbits ({self._frame})")
        ax.legend(loc="upper right")
        return ax

    def __repr__(self) -> str:
        counts = f"{np.count_nonzero(self.a < 0):,} hyperbolic"
        if absent := np.count_nonzero(np.isnan(self.a)):
            counts += f", {absent:,} NaN after mergers"
        return f"<Elements: {self._frame}, shape {self.a.shape}, {counts}>"

    def _stored_settings(self) -> dict[str, Any]:
        return {"G": self._G, "frame": self._frame}

    @classmethod
    def _restore(cls, settings: dict[str, Any], arrays: Mapping[str, Any]) -> Elements:
        shape = arrays["a"].shape
        a, e, inc, Omega, omega, M, period = (stored_array(arrays, name, np.float64, shape)
                                              for name in ("a", "e", "inc", "Omega", "omega", "M", "period"))
        return cls(a, e, inc, Omega, omega, M, period, _arguments.positive("G", settings["G"]),
                   _arguments.choice("frame", settings["frame"], FRAMES))
