"""The results of `divergence_map` and `divergence_times`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._progress import Progress
from .._storage import CheckedResult, stored_array
from .._views import ArrayMixin
from ._settings import Grid, Settings, stored_map
from ._twins import TwinOrbits, follow_twins

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class _Counts(CheckedResult, ArrayMixin):
    steps: NDArray[np.int32]
    failed: NDArray[np.bool_]
    _settings: Settings

    @property
    def times(self) -> Floats:
        """For how long the twins stayed together: ``steps * dt``."""
        return np.multiply(self.steps, self._settings.dt, dtype=np.float64)

    @property
    def diverged(self) -> NDArray[np.bool_]:
        """Whether the pixel finished before the last step. That includes failed pixels."""
        return self.steps < self._settings.steps

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments that compute this result again."""
        return dict(vars(self._settings))

    def twins(self, x: float, y: float, *, save_every: int | None = None, progress: Progress = None) -> TwinOrbits:
        """Follow the two orbits that these settings give at one point, in double precision, to the last step.

        Parameters
        ----------
        x, y : float
            The values of the two axes, such as a map's ``.x[column]`` and ``.y[row]``.
        save_every : int, optional
            Keep every such step's state; by default, some 5,000 states in all.

        Raises
        ------
        motes.SimulationError
            If two bodies collide. Its ``partial`` holds both orbits so far.
        """
        return follow_twins(self._settings, x, y, save_every, progress)

    def _values(self) -> NDArray[np.int32]:
        return self.steps

    def _describe(self, what: str) -> str:
        settings = self._settings
        share = np.count_nonzero(self.diverged) / max(1, self.steps.size)
        return (f"<{type(self).__name__}: {what}, {settings.steps:,} steps of {settings.dt:g}, {settings.integrator}, "
                f"{settings.precision}; {share:.1%} diverged, {np.count_nonzero(self.failed):,} failed"
                f"{self._describe_error()}>")

    def _describe_error(self) -> str:
        if self.error is None:
            return ""
        return "; error unknown" if math.isnan(self.error) else f"; {self.error:.1%} of the times off by over 5%"

    def _stored_settings(self) -> dict[str, Any]:
        return self._settings.stored()


def _stored_counts(arrays: Mapping[str, Any], shape: tuple[int, ...]) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    return stored_array(arrays, "steps", np.int32, shape), stored_array(arrays, "failed", np.bool_, shape)


@dataclass(frozen=True, eq=False, repr=False)
class DivergenceMap(_Counts, kind="threebody.DivergenceMap"):
    """What `divergence_map` returns. ``np.asarray`` gives `steps`.

    Attributes
    ----------
    steps : ndarray of int32, shape (ny, nx)
        For how many steps each pixel's twins stayed together.
    failed : ndarray of bool, shape (ny, nx)
        The pixels that could not be followed further, as when two bodies meet.
    error : float or None
        The share of a sample of the pixels whose time is off by over 5%. It is None with ``check=False``, and None or
        NaN if no pixel could be checked in the time allowed.
    """

    _grid: Grid

    @property
    def x(self) -> Floats:
        """The first axis's value in each column."""
        return self._grid.coordinates(0)

    @property
    def y(self) -> Floats:
        """The second axis's value in each row."""
        return self._grid.coordinates(1)

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments of `divergence_map` that compute this map again."""
        return {**super().settings, **vars(self._grid)}

    def plot(self, ax: Axes | None = None, *, colorbar: bool = True, **style: Any) -> Axes:
        """Draw the map, early divergence bright, and return the axes. ``style`` goes to ``imshow``."""
        from ._map_plots import draw_map

        return draw_map(self.steps, self.failed, self._settings, self._grid, ax, colorbar, style)

    def __repr__(self) -> str:
        ranges = [f"{axis} {low:.10g} to {high:.10g}"
                  for axis, (low, high) in zip(self._settings.axes, self._grid.ranges)]
        return self._describe("{} x {} over {} and {}".format(*self._grid.resolution, *ranges))

    def _stored_settings(self) -> dict[str, Any]:
        return stored_map(self._settings, self._grid)

    @classmethod
    def _restore(cls, settings: dict[str, Any], arrays: Mapping[str, Any]) -> DivergenceMap:
        grid = Grid.parse(settings.pop("resolution"), settings.pop("extent"))
        return cls(*_stored_counts(arrays, grid.shape), Settings.restore(settings), grid)


@dataclass(frozen=True, eq=False, repr=False)
class DivergenceTimes(_Counts, kind="threebody.DivergenceTimes"):
    """What `divergence_times` returns. ``np.asarray`` gives `steps`.

    Attributes
    ----------
    steps, failed : ndarray, shape (n,)
        As in `DivergenceMap`, for each point.
    error : float or None
        As in `DivergenceMap`.
    points : ndarray, shape (n, 2)
        If one point of shape (2,) was given, no array has the axis of length n.
    """

    points: Floats

    @property
    def x(self) -> Floats:
        """The first axis's value at each point."""
        return self.points[..., 0]

    @property
    def y(self) -> Floats:
        """The second axis's value at each point."""
        return self.points[..., 1]

    def plot(self, ax: Axes | None = None, *, colorbar: bool = True, **style: Any) -> Axes:
        """Draw the points in the colours of a map, and return the axes. ``style`` goes to ``scatter``."""
        from ._map_plots import draw_points

        return draw_points(np.atleast_2d(self.points), np.atleast_1d(self.times), np.atleast_1d(self.failed),
                           self._settings, ax, colorbar, style)

    def __repr__(self) -> str:
        return self._describe(f"{self.steps.size:,} points in {' and '.join(self._settings.axes)}")

    @classmethod
    def _restore(cls, settings: dict[str, Any], arrays: Mapping[str, Any]) -> DivergenceTimes:
        shape = arrays["points"].shape[:-1][:1]
        return cls(*_stored_counts(arrays, shape), Settings.restore(settings),
                   stored_array(arrays, "points", np.float64, (*shape, 2)))
