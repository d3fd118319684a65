"""The motion of one system."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _arguments
from .._arguments import Floats
from .._native import abi, library
from .._native.compute import Compute
from .._native.estimate import Estimate
from .._progress import Progress
from .._stepping.recording import Recording
from .._stepping.schedule import Schedule, tolerance
from .._storage import CheckedResult, frozen, stored_array
from ..nbody._forces import energies
from ..nbody._gravity import Gravity, in_space
from ._resolvable import warn_of_a_tight_pair
from ._system import System, checked_system

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# One step of a lone system costs about as much as this many pixel-steps.
_STEP_COST = 20


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory(CheckedResult, kind="threebody.Trajectory"):
    """What `trajectory` returns.

    Attributes
    ----------
    times : ndarray, shape (k,)
    positions, velocities : ndarray, shape (k, 3, 3), or (k, 3, 2) for a system in the plane
        Indexed by state, body and axis.
    error : float or None
        The estimated relative error of the worst separation of two bodies. It is None with ``check=False``, and for a
        run that was cut short.
    """

    times: Floats
    positions: Floats
    velocities: Floats
    _keywords: dict[str, Any]

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments of `trajectory` that compute this result again."""
        return dict(self._keywords)

    @functools.cached_property
    def energy(self) -> Floats:
        """The total energy of each state, shape (k,)."""
        system = self._keywords["system"]
        return frozen(energies(Gravity(0.0, system.G, "direct", None, "double"), self.positions, self.velocities,
                               system.masses, Compute("cpu", 1), False))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the three paths, and return the axes. Unless the system is planar, ``ax`` needs ``projection="3d"``."""
        from ._orbit_plots import draw_trajectory

        return draw_trajectory(self.times, self.positions, self._keywords["integrator"], ax)

    def __repr__(self) -> str:
        return (f"<Trajectory: {len(self.times):,} states to t = {self.times[-1]:.9g}, "
                f"{self._keywords['integrator']}, dt = {self._keywords['dt']:g}{self._describe_error()}>")

    def _stored_settings(self) -> dict[str, Any]:
        return {**self._keywords, "system": self._keywords["system"]._stored()}

    @classmethod
    def _restore(cls, settings: dict[str, Any], arrays: Mapping[str, Any]) -> Trajectory:
        count, system = len(arrays["times"]), System(**settings["system"])
        shape = count, *system.positions.shape
        return cls(stored_array(arrays, "times", np.float64, (count,)),
                   stored_array(arrays, "positions", np.float64, shape),
                   stored_array(arrays, "velocities", np.float64, shape), {**settings, "system": system})


def trajectory(
    system: System = System(),
    *,
    dt: float,
    steps: int | None = None,
    t_end: float | None = None,
    save_every: int | None = None,
    integrator: str = "adaptive",
    tol: float | None = None,
    progress: Progress = None,
    check: bool = True,
) -> Trajectory:
    """Follow one three-body system in time, in double precision on one core.

    Parameters
    ----------
    system : System
        The state at time zero.
    dt : float
        The step; negative runs backwards. For ``"adaptive"``, the spacing of the times at which states can be kept.
    steps, t_end : int, float
        Give one of them. The last step is shortened to land on `t_end`.
    save_every : int, optional
        Keep every such step's state. By default only the first and the last are kept.
    integrator : str
        As for `divergence_map`.
    tol : float, optional
        For ``"adaptive"``: one step's error relative to the distances between the bodies; 1e-13 by default.
    progress : bool or callable, optional
        As for `divergence_map`.
    check : bool
        Whether to estimate the error, as `motes.nbody.simulate` does.

    Returns
    -------
    Trajectory

    Raises
    ------
    motes.SimulationError
        If two bodies collide or the state turns non-finite. Its ``partial`` is the run so far.
    KeyboardInterrupt
        After Ctrl-C. Its ``partial`` is the run so far, up to the last step taken.

    Warns
    -----
    motes.AccuracyWarning
        If the estimated error is above 2%.
    motes.PrecisionWarning
        If a pair stays within 1e-10 of the system's size.
    """
    start, schedule = checked_system(system), Schedule.parse(dt, steps, t_end, save_every)
    integrator = _arguments.choice("integrator", integrator, abi.INTEGRATORS)
    run = follow(start, schedule, integrator, tolerance(tol, integrator), progress, check)
    warn_of_a_tight_pair(run.positions)
    return run


def follow(system: System, schedule: Schedule, integrator: str, tol: float | None, progress: Progress,
           check: bool) -> Trajectory:
    """`trajectory`, for checked arguments."""
    kept, axes = Recording(schedule, in_space(system.positions), in_space(system.velocities)), system.positions.shape[1]
    keywords = {"system": system, **schedule.keywords(), "integrator": integrator, "tol": tol}
    estimate = Estimate(check)

    def call(steps: abi.Schedule, on: abi.Compute) -> None:
        library.call("trajectory", system._native(), steps, abi.INTEGRATORS.index(integrator), tol or 0,
                     estimate.asking(on), kept.times, *kept.states, kept.saved)

    def result(times: Floats, positions: Floats, velocities: Floats) -> Trajectory:
        return Trajectory(times, positions[..., :axes], velocities[..., :axes], keywords, error=estimate.error)

    work = np.inf if integrator == "adaptive" else schedule.steps * _STEP_COST
    return kept.run(call, result, Compute("cpu", 1), work, progress, "trajectory", keywords)
