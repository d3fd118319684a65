"""N bodies in time."""

from __future__ import annotations

import ctypes

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments
from .._native import abi, library
from .._native.compute import Compute
from .._progress import Progress
from .._stepping import Schedule, keeping_partial, tolerance
from ._gravity import Gravity, checked_bodies, in_space
from ._run import Run

# How many forces a step takes, and how many vectors the method holds for each body.
_INTEGRATORS = {"leapfrog": (1, 6), "euler": (1, 10), "rk2": (2, 10), "rk4": (4, 10), "adaptive": (np.inf, 18)}


def simulate(
    positions: ArrayLike,
    velocities: ArrayLike,
    masses: ArrayLike,
    *,
    dt: float,
    steps: int | None = None,
    t_end: float | None = None,
    save_every: int | None = None,
    integrator: str = "leapfrog",
    tol: float | None = None,
    softening: float = 0.0,
    G: float = 1.0,
    method: str = "direct",
    theta: float | None = None,
    precision: str = "double",
    device: str = "cpu",
    threads: int | None = None,
    progress: Progress = None,
) -> Run:
    """Follow bodies under their own gravity.

    With fixed steps, a run that is continued from its last state is bit-identical to the unbroken one.

    Parameters
    ----------
    positions, velocities : array_like, shape (n, 3) or (n, 2)
    masses : array_like, shape (n,)
    dt : float
        The step; negative runs backwards. For ``"adaptive"``, the spacing of the times at which states can be kept.
    steps, t_end : int, float
        Give one of them. The last step is shortened to land on `t_end`.
    save_every : int, optional
        Keep every such step's state. By default only the first and the last are kept.
    integrator : {"leapfrog", "euler", "rk2", "rk4", "adaptive"}
        Leapfrog keeps the energy error bounded; ``"adaptive"`` follows close passes.
    tol : float, optional
        For ``"adaptive"``: one step's error relative to the largest speed. By default 1e-13, or 1e-6 in single
        precision, or 1e-4 with the tree.
    softening, G, method, theta, precision, device, threads, progress
        As for `accelerations`. The state is in double precision in any case.

    Returns
    -------
    Run

    Raises
    ------
    motes.SimulationError
        If two bodies collide or the state turns non-finite. Its ``partial`` is the run so far.
    motes.TooLargeError
        If the states to keep would not fit in memory. It gives a `save_every` that would.
    """
    gravity, compute = Gravity.parse(softening, G, method, theta, precision), Compute.parse(device, threads)
    schedule = Schedule.parse(dt, steps, t_end, save_every)
    integrator = _arguments.choice("integrator", integrator, _INTEGRATORS)
    tol = tolerance(tol, integrator)
    places, weights = checked_bodies(positions, masses)
    speeds = _arguments.array("velocities", velocities, places.shape)
    (count, axes), (forces, vectors) = places.shape, _INTEGRATORS[integrator]
    schedule.require_room(8 + 48 * count, gravity.working_bytes(count, vectors))
    times, saved = np.empty(schedule.snapshots), ctypes.c_int64()
    kept_positions, kept_velocities = np.empty((len(times), count, 3)), np.empty((len(times), count, 3))

    def call(on: abi.Compute) -> None:
        library.call("nbody_simulate", gravity.native(), count, in_space(places), in_space(speeds), weights,
                     schedule.native(), abi.INTEGRATORS.index(integrator), tol or 0, on,
                     times, kept_positions, kept_velocities, saved)

    def so_far() -> Run:
        kept = saved.value
        return Run(times[:kept], kept_positions[:kept, :, :axes], kept_velocities[:kept, :, :axes], weights, None,
                   {**schedule.keywords(), "integrator": integrator, "tol": tol, **gravity._asdict()}, compute.threads)

    with keeping_partial(so_far):
        compute.call(call, (schedule.steps + 1) * forces * gravity.work(count), progress, "simulate")
    return so_far()
