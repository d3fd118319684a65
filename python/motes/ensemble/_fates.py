"""The result of `simulate`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _arguments
from .._arguments import Floats
from .._storage import Result, stored_array
from ._outcome import Outcome
from ._settings import Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Fates(Result, kind="ensemble.Fates"):
    """What `simulate` returns. The arrays' leading axes are those of the systems.

    Attributes
    ----------
    outcome : ndarray of int32
        An `Outcome` each.
    time : ndarray
        When each system stopped.
    body, other : ndarray of int32
        The index of the escaper, or those of the two bodies that collide; otherwise -1.
    energy_error : ndarray
        The change of the energy about the centre of mass, relative to that energy, or to 1e-4 of the potential energy
        if that is more. It says nothing of massless bodies.
    megno, lyapunov : ndarray or None
        With ``megno=True``: MEGNO, and the mean rate at which the tangent has grown.
    positions, velocities : ndarray, shape (..., n, 2 or 3)
        At `time`.
    """

    outcome: NDArray[np.int32]
    time: Floats
    body: NDArray[np.int32]
    other: NDArray[np.int32]
    energy_error: Floats
    megno: Floats | None
    lyapunov: Floats | None
    positions: Floats
    velocities: Floats
    _settings: Settings

    def plot(self, what: str = "outcome", x: ArrayLike | None = None, y: ArrayLike | None = None,
             ax: Axes | None = None, **style: Any) -> Axes:
        """Draw a picture of a grid of systems, or else a histogram, and return the axes.

        Parameters
        ----------
        what : {"outcome", "time", "escaper", "megno"}
        x, y : array_like, optional
            What varies over a grid: a value for each column and for each row, or one for each system. For a list of
            systems, both give a dot for each, and `x` alone draws `what` against it.
        ax : matplotlib axes, optional
        **style
            Goes to matplotlib's ``pcolormesh``, ``scatter``, ``hist`` or ``bar``.
        """
        from .._output import many_systems
        from . import _plots

        what = _arguments.choice("what", what, ("outcome", "time", "escaper", "megno"))
        if what == "time":
            quantity = _plots.times(self.time)
        elif what == "megno":
            if self.megno is None:
                raise ValueError("this ensemble has no MEGNO; simulate it with megno=True")
            quantity = _plots.megnos(self.megno, self._settings.megno_limit)
        else:
            quantity = _plots.classes(what, self.outcome, self.body, self.positions.shape[-2])
        return many_systems.draw(quantity, self.outcome, _plots.PALETTE, x, y, ax, style)

    def __repr__(self) -> str:
        counts = [f", {count:,} {each.name.lower()}" for each in Outcome
                  if (count := np.count_nonzero(self.outcome == each))]
        systems = f"{' x '.join(map(str, self.outcome.shape))} systems" if self.outcome.ndim else "a system"
        return f"<Fates: {systems} of {self.positions.shape[-2]} bodies, {self._settings.integrator}{''.join(counts)}>"

    def _stored_settings(self) -> dict[str, Any]:
        return asdict(self._settings)

    @classmethod
    def _restore(cls, settings: dict[str, Any], arrays: Mapping[str, Any]) -> Fates:
        parsed, states = Settings.parse(**settings), arrays["positions"].shape
        outcome, body, other = (stored_array(arrays, name, np.int32, states[:-2])
                                for name in ("outcome", "body", "other"))
        time, error = (stored_array(arrays, name, np.float64, states[:-2]) for name in ("time", "energy_error"))
        megno, lyapunov = (stored_array(arrays, name, np.float64, states[:-2]) if parsed.megno else None
                           for name in ("megno", "lyapunov"))
        x, v = (stored_array(arrays, name, np.float64, states) for name in ("positions", "velocities"))
        return cls(outcome, time, body, other, error, megno, lyapunov, x, v, parsed)
