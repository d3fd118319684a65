"""The results of `simulate` and `divergence_times`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _arguments
from .._arguments import Floats
from .._storage import Result, frozen, stored_array
from ._settings import Settings
from ._status import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """The states that `simulate` has kept on the way.

    Attributes
    ----------
    times : ndarray, shape (k,)
    y : ndarray, shape (..., k, d)
        NaN stands for the times before a system's start and after its end.
    """

    times: Floats
    y: Floats

    def __post_init__(self) -> None:
        frozen(self.times)
        frozen(self.y)

    def __reduce__(self) -> tuple[Any, ...]:
        return History, (self.times, self.y)

    def __repr__(self) -> str:
        return f"<History: {len(self.times):,} times, y of shape {self.y.shape}>"


@dataclass(frozen=True, eq=False, repr=False)
class _Endings(Result):
    """How and when each system has ended."""

    status: NDArray[np.int32]
    time: Floats
    _settings: Settings

    def _columns(self) -> dict[str, NDArray[Any]]:
        names = np.array([status.name for status in Status], object)
        return {"status": names[self.status.ravel()], "time": self.time.flatten()}

    def _describe(self, names: tuple[str, ...]) -> str:
        """The systems' shape, and how many have each status, under these names."""
        systems = f"{' x '.join(map(str, self.status.shape))} systems" if self.status.ndim else "a system"
        counts = (np.count_nonzero(self.status == status) for status in Status)
        return ", ".join([systems, *(f"{count:,} {name}" for name, count in zip(names, counts) if count)])

    def _stored_settings(self) -> dict[str, Any]:
        return asdict(self._settings)

    @staticmethod
    def _stored_endings(settings: dict[str, Any],
                        arrays: Mapping[str, Any]) -> tuple[NDArray[np.int32], Floats, Settings]:
        shape = arrays["status"].shape
        status = stored_array(arrays, "status", np.int32, shape)
        if status.size and not min(Status) <= status.min() <= status.max() <= max(Status):
            raise ValueError("a status is out of range")
        return status, stored_array(arrays, "time", np.float64, shape), Settings.parse(**settings)


@dataclass(frozen=True, eq=False, repr=False)
class Solution(_Endings, kind="ode.Solution"):
    """What `simulate` returns. The arrays' leading axes are those of the systems.

    Attributes
    ----------
    status : ndarray of int32
        A `Status` each.
    time : ndarray
        When each system ended. For one that has failed, this is its last good time.
    y : ndarray, shape (..., d)
        The state at `time`.
    lyapunov : ndarray or None
        With ``lyapunov=True``: the mean rate at which a small difference has grown, which is the largest exponent.
    history : History or None
        With ``times``: the states at those times.
    """

    y: Floats
    lyapunov: Floats | None
    history: History | None

    def plot(self, what: str | int | None = None, x: ArrayLike | None = None, y: ArrayLike | None = None,
             ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the history as curves, or one quantity as a map or a histogram, and return the axes.

        Parameters
        ----------
        what : {"history", "lyapunov", "time", "status"} or int, optional
            A number stands for that component of the last states. The default is the history, or else the exponents,
            or else the times if some systems have stopped, or else component 0.
        x, y : array_like, optional
            What varies over a grid of systems: a value for each column and for each row, or one for each system. For
            a list of systems, both give a dot for each, and `x` alone draws `what` against it.
        ax : matplotlib axes, optional
        **style
            Goes to matplotlib's ``plot``, ``pcolormesh``, ``scatter``, ``hist`` or ``bar``.
        """
        from . import _plots

        if what is None:
            what = self._most_telling(has_places=x is not None or y is not None)
        if not isinstance(what, str):
            count = self.y.shape[-1]
            component = _arguments.integer("what", what, -count, count - 1) % count
            return _plots.draw_values(f"y[{component}]", self.y[..., component], self.status, x, y, ax, style)
        what = _arguments.choice("what", what, ("history", "lyapunov", "time", "status"))
        if what == "time":
            return _plots.draw_times("time", self.time, self.status, x, y, ax, style)
        if what == "status":
            return _plots.draw_status(self.status, x, y, ax, style)
        if what == "lyapunov":
            if self.lyapunov is None:
                raise ValueError("this solution has no Lyapunov exponents; simulate it with lyapunov=True")
            return _plots.draw_values("largest Lyapunov exponent", self.lyapunov, self.status, x, y, ax, style)
        if self.history is None:
            raise ValueError("this solution has no history; simulate it with times=...")
        if x is not None or y is not None:
            raise ValueError("a history is drawn against the time, so it takes neither x nor y")
        return _plots.draw_history(self.history.times, self.history.y, ax, style)

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """Flat columns with a row for each system, for ``pandas.DataFrame``.

        They are ``status``, by its name; ``time``; ``y_0``, ``y_1`` and so on; and ``lyapunov`` if it was measured.
        """
        columns = self._columns()
        columns.update({f"y_{component}": self.y[..., component].flatten() for component in range(self.y.shape[-1])})
        if self.lyapunov is not None:
            columns["lyapunov"] = self.lyapunov.flatten()
        return columns

    def __repr__(self) -> str:
        return f"<Solution: {self._describe(('finished', 'stopped', 'failed'))}; y of shape {self.y.shape}>"

    def _most_telling(self, has_places: bool) -> str | int:
        if self.history is not None and not has_places:
            return "history"
        if self.lyapunov is not None:
            return "lyapunov"
        return "time" if np.any(self.status == Status.STOPPED) else 0

    def _arrays(self) -> dict[str, NDArray[Any]]:
        if self.history is None:
            return super()._arrays()
        return {**super()._arrays(), "times": self.history.times, "history": self.history.y}

    @classmethod
    def _restore(cls, settings: dict[str, Any], arrays: Mapping[str, Any]) -> Solution:
        status, time, parsed = cls._stored_endings(settings, arrays)
        count = arrays["y"].shape[-1]
        y = stored_array(arrays, "y", np.float64, (*status.shape, count))
        lyapunov = stored_array(arrays, "lyapunov", np.float64, status.shape) if parsed.lyapunov else None
        history = None
        if "times" in arrays or "history" in arrays:
            times = stored_array(arrays, "times", np.float64, (arrays["times"].size,))
            history = History(times, stored_array(arrays, "history", np.float64, (*status.shape, len(times), count)))
        return cls(status, time, parsed, y, lyapunov, history)


@dataclass(frozen=True, eq=False, repr=False)
class DivergenceTimes(_Endings, kind="ode.DivergenceTimes"):
    """What `divergence_times` returns. The arrays have the shape of the systems.

    Attributes
    ----------
    time : ndarray
        When each twin was first beyond the threshold. If it never was, this is ``t_end``, or the time of a failure.
    status : ndarray of int32
        A `Status` each, which is ``STOPPED`` for a system that has diverged.
    """

    @property
    def diverged(self) -> NDArray[np.bool_]:
        """Which twins have passed the threshold. Those that failed before it do not count."""
        return frozen(np.asarray(self.status == Status.STOPPED))

    def plot(self, x: ArrayLike | None = None, y: ArrayLike | None = None, ax: Axes | None = None,
             **style: Any) -> Axes:
        """Draw the times, as a map if the systems form a grid, and return the axes. Early divergence is bright.

        The parameters are those of `Solution.plot`.
        """
        from . import _plots

        return _plots.draw_times("time to divergence", self.time, self.status, x, y, ax, style)

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """Flat columns with a row for each system, for ``pandas.DataFrame``: ``status``, ``time`` and ``diverged``."""
        return {**self._columns(), "diverged": self.diverged.flatten()}

    def __repr__(self) -> str:
        return f"<DivergenceTimes: {self._describe(('stayed close', 'diverged', 'failed'))}>"

    @classmethod
    def _restore(cls, settings: dict[str, Any], arrays: Mapping[str, Any]) -> DivergenceTimes:
        return cls(*cls._stored_endings(settings, arrays))
