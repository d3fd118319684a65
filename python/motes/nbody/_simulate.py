"""N bodies in time."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments
from .._arguments import Floats, PathLike
from .._native import abi, library
from .._native.compute import Compute
from .._progress import Progress
from .._stepping.recording import Recording
from .._stepping.schedule import Schedule, tolerance
from ._gravity import Gravity, checked_bodies, in_space
from ._run import Run

# A multistep method could not be continued from its last state.
_INTEGRATORS = [name for name in abi.INTEGRATORS if not name.startswith("ab")]

# How many forces a step takes, and how many vectors the method holds for each body; other methods count as RK4.
_COSTS = {"leapfrog": (1, 6), "rk4": (4, 10), "adaptive": (np.inf, 24)}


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
    checkpoint: PathLike | None = None,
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
        For ``"adaptive"``: one step's error relative to each body's local orbital speed; 1e-13 by default. It is raised
        for a body whose force is noisier than that, as in single precision or with the tree.
    softening, G, method, theta, precision, device, threads, progress
        As for `accelerations`. The state is in double precision in any case.
    checkpoint : path, optional
        A file that receives the run every few seconds. The same call resumes from it, bit for bit.

    Returns
    -------
    Run

    Raises
    ------
    motes.SimulationError
        If two bodies collide or the state turns non-finite. Its ``partial`` is the run so far.
    motes.TooLargeError
        If the states to keep would not fit in memory. It gives a `save_every` that would.
    KeyboardInterrupt
        After Ctrl-C. Its ``partial`` is the run so far, up to the last step taken.

    Warns
    -----
    motes.AccuracyWarning
        If the run has lost its energy, or `dt` is too long for an orbit.
    """
    gravity, compute = Gravity.parse(softening, G, method, theta, precision), Compute.parse(device, threads)
    schedule = Schedule.parse(dt, steps, t_end, save_every)
    integrator = _arguments.choice("integrator", integrator, _INTEGRATORS)
    tol = tolerance(tol, integrator)
    places, weights = checked_bodies(positions, masses)
    speeds = _arguments.array("velocities", velocities, places.shape)
    (count, axes), (forces, vectors) = places.shape, _COSTS.get(integrator, _COSTS["rk4"])
    start = in_space(places), in_space(speeds)
    kept = Recording(schedule, *start, working=gravity.working_bytes(count, vectors), checkpoint=checkpoint,
                     parts=2 if integrator == "adaptive" else 1)
    keywords = {**schedule.keywords(), "integrator": integrator, "tol": tol, **gravity.keywords()}

    def call(steps: abi.Schedule, on: abi.Compute) -> None:
        library.call("nbody_simulate", gravity.native(), count, *start, weights, steps,
                     abi.INTEGRATORS.index(integrator), tol or 0, on, kept.times, *kept.states, kept.saved)

    def result(times: Floats, positions: Floats, velocities: Floats) -> Run:
        return Run(times, positions[..., :axes], velocities[..., :axes], weights, None, keywords, compute.threads)

    return kept.run(call, result, compute, (schedule.steps + 1) * forces * gravity.work(count), progress, "simulate",
                    {"run": "nbody", **keywords, "positions": places, "velocities": speeds, "masses": weights})
