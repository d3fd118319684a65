"""The two orbits behind one pixel."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _arguments
from .._arguments import Floats
from .._errors import SimulationError
from .._progress import Progress
from .._stepping.schedule import Schedule
from .._storage import Result, stored_array
from ._settings import Settings
from ._system import System
from ._trajectory import follow

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_USUAL_STATES = 5000


@dataclass(frozen=True, eq=False, repr=False)
class TwinOrbits(Result, kind="threebody.TwinOrbits"):
    """What `DivergenceMap.twins` returns.

    Attributes
    ----------
    point : ndarray, shape (2,)
        The values of the map's two axes.
    times : ndarray, shape (k,)
    positions, twin_positions : ndarray, shape (k, 3, 3), or (k, 3, 2) for a system in the plane
        Indexed by state, body and axis.
    """

    point: Floats
    times: Floats
    positions: Floats
    twin_positions: Floats
    _settings: Settings

    @property
    def separation(self) -> Floats:
        """The distance between the watched body and its twin at each time."""
        body = self._settings.body - 1
        distance: Floats = np.linalg.norm(self.positions[:, body] - self.twin_positions[:, body], axis=1)
        return distance

    def plot(self, ax: Sequence[Axes] | None = None) -> tuple[Axes, Axes]:
        """Draw both orbits beside their separation, and return the two axes. ``ax`` is such a pair."""
        from ._orbit_plots import draw_twins

        return draw_twins(self.times, self.positions, self.twin_positions, self.separation, self._settings, self.point,
                          ax)

    def __repr__(self) -> str:
        return (f"<TwinOrbits: {self._settings.describe(self.point)}, {len(self.times):,} states to "
                f"t = {self.times[-1]:.9g}, at most {self.separation.max():.3g} apart>")

    def _stored_settings(self) -> dict[str, Any]:
        return self._settings.stored()

    @classmethod
    def _restore(cls, settings: dict[str, Any], arrays: Mapping[str, Any]) -> TwinOrbits:
        count, restored = len(arrays["times"]), Settings.restore(settings)
        states = count, *restored.system.positions.shape
        shapes = {"point": (2,), "times": (count,), "positions": states, "twin_positions": states}
        return cls(**{name: stored_array(arrays, name, np.float64, shape) for name, shape in shapes.items()},
                   _settings=restored)


def follow_twins(settings: Settings, x: Any, y: Any, save_every: int | None, progress: Progress) -> TwinOrbits:
    point = np.array([_arguments.real("x", x), _arguments.real("y", y)])
    own = settings.system_at(point)
    twin = System(own.masses, own.positions + settings.shift * np.eye(3)[:, [settings.body - 1]], own.velocities, own.G)
    every = max(1, settings.steps // _USUAL_STATES) if save_every is None else save_every
    schedule = Schedule.parse(settings.dt, settings.steps, None, every)
    # In a map the twins share their steps, and so their errors. Here each must be accurate by itself.
    tol = 1e-16 if settings.integrator == "adaptive" else None
    runs, failure = [], None
    for half, system in enumerate((own, twin)):
        try:
            # With fixed steps these are the map's orbits, whatever error its integrator has.
            runs.append(follow(system, schedule, settings.integrator, tol, _share(progress, half), check=bool(tol)))
        except SimulationError as error:
            runs.append(error.partial)
            failure = failure or error

    times = np.intersect1d(runs[0].times, runs[1].times)
    result = TwinOrbits(point, times, runs[0].positions[:len(times)], runs[1].positions[:len(times)], settings)
    if failure:
        failure.partial = result
        raise failure
    return result


def _share(progress: Progress, half: int) -> Progress:
    if callable(progress):
        report = progress
        return lambda fraction: report((half + fraction) / 2)
    return progress
