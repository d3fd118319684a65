"""N bodies in time."""

from __future__ import annotations

import ctypes

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments
from .._arguments import Floats, PathLike
from .._native import abi, library
from .._native.compute import Compute
from .._native.estimate import Estimate
from .._progress import Progress
from .._stepping.recording import Recording
from .._stepping.schedule import Schedule, tolerance
from ._gravity import Gravity, checked_bodies, in_space
from ._run import Run

# A multistep method could not be continued from its last state.
_INTEGRATORS = {**{name: number for number, name in enumerate(abi.INTEGRATORS) if not name.startswith("ab")},
                **abi.NBODY_INTEGRATORS}

# How many forces a step takes, how many vectors the method holds for each body, and how many times the state a
# checkpoint holds. Other methods count as RK4.
_COSTS = {"leapfrog": (1, 6, 1), "rk4": (4, 10, 1), "adaptive": (np.inf, 25, 2), "wisdom_holman": (9, 14, 1),
          "hermite": (np.inf, 20, 4)}

# The same two that radii add.
_CONTACT_VECTORS, _CONTACT_PARTS = 20, 2

# The check holds two copies of the state, and some lists of the bodies.
_CHECK_VECTORS = 7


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
    force_tol: float | None = None,
    precision: str = "double",
    radii: ArrayLike | None = None,
    collisions: str = "stop",
    device: str = "cpu",
    threads: int | None = None,
    progress: Progress = None,
    checkpoint: PathLike | None = None,
    check: bool = True,
) -> Run:
    """Follow bodies under their own gravity.

    With leapfrog, Euler or Runge-Kutta, a run continued from its last state is bit-identical to the unbroken one.

    Parameters
    ----------
    positions, velocities : array_like, shape (n, 3) or (n, 2)
    masses : float or array_like of shape (n,)
    dt : float
        The step; negative runs backwards. For ``"adaptive"`` and ``"hermite"``, the spacing of the times at which
        states can be kept.
    steps, t_end : int, float
        Give one of them. The last step is shortened to land on `t_end`.
    save_every : int, optional
        Keep every such step's state. By default only the first and the last are kept.
    integrator : {"leapfrog", "euler", "rk2", "rk4", "adaptive", "wisdom_holman", "hermite"}
        Leapfrog keeps the energy error bounded; ``"adaptive"`` follows close passes. ``"wisdom_holman"`` is for
        planets and asteroids about a dominant first body, and ``"hermite"`` for star clusters. These two need the CPU,
        all pairs and double precision.
    tol : float, optional
        For ``"adaptive"``: one step's error relative to each body's local orbital speed; 1e-13 by default. It is raised
        for a body whose force is noisier than that, as in single precision or with the tree. For ``"hermite"``:
        about the relative error of a cluster's energy in a crossing time; 1e-8 by default. The bodies of a small
        system, such as a triple or planets with moons, get far shorter steps.
    softening, G, method, theta, precision, device, threads, progress
        As for `accelerations`. The state is in double precision in any case.
    force_tol : float, optional
        For ``method="fmm"``: the `tol` of `accelerations`.
    radii : float or array_like of shape (n,), optional
        Two bodies touch when their distance falls to the sum of their radii, also between the ends of a step.
    collisions : {"stop", "merge"}
        A touch ends the run there; or the lighter body goes into the heavier, which keeps their mass, momentum and
        volume. `Run.collisions` lists the touches.
    checkpoint : path, optional
        A file that receives the run every few seconds. The same call resumes from it, bit for bit.
    check : bool
        Whether to estimate the run's error, by computing all or parts of it again in a finer way. The estimate is the
        result's ``error``. It costs at most a tenth of the run or a quarter of a second, and never changes the result.

    Returns
    -------
    Run

    Raises
    ------
    motes.SimulationError
        If two bodies without radii collide or the state turns non-finite. Its ``partial`` is the run so far.
    motes.TooLargeError
        If the states to keep would not fit in memory. It gives a `save_every` that would.
    KeyboardInterrupt
        After Ctrl-C. Its ``partial`` is the run so far, up to the last step taken.

    Warns
    -----
    motes.AccuracyWarning
        If the estimated error is above 2%. The message gives its size, its likely cause and the remedy.
    """
    gravity = Gravity.parse(softening, G, method, theta, precision, force_tol, "force_tol")
    schedule, compute = Schedule.parse(dt, steps, t_end, save_every), Compute.parse(device, threads)
    integrator = _arguments.choice("integrator", integrator, _INTEGRATORS)
    tol = tolerance(tol, integrator)
    estimate = Estimate(check)
    vectors_of_check = _CHECK_VECTORS if estimate.is_wanted else 0
    places, weights = checked_bodies(positions, masses)
    speeds = _arguments.array("velocities", velocities, places.shape)
    (count, axes), (forces, vectors, parts) = places.shape, _COSTS.get(integrator, _COSTS["rk4"])
    sizes, merges = _checked_radii(radii, collisions, count)
    keywords = {**schedule.keywords(), "integrator": integrator, "tol": tol, **gravity.keywords()}
    identity = {"run": "nbody", **keywords, "positions": places, "velocities": speeds, "masses": weights}
    if sizes is not None:
        keywords["collisions"], forces = collisions, np.inf
        vectors, parts = vectors + _CONTACT_VECTORS, parts + _CONTACT_PARTS
        identity.update(radii=sizes, collisions=collisions)
    start = in_space(places), in_space(speeds)
    kept = Recording(schedule, *start, working=gravity.working_bytes(count, vectors + vectors_of_check),
                     checkpoint=checkpoint, parts=parts, holds_check=True)
    events, collided = np.empty((0 if sizes is None else count, 4)), ctypes.c_int64()

    def call(steps: abi.Schedule, on: abi.Compute) -> None:
        bodies = gravity.native(), count, *start, weights
        run = steps, _INTEGRATORS[integrator], tol or 0, estimate.asking(on), kept.times, *kept.states, kept.saved
        if sizes is None:
            library.call("nbody_simulate", *bodies, *run)
        else:
            library.call("nbody_collide", *bodies, sizes, merges, *run, events, collided)

    def result(times: Floats, positions: Floats, velocities: Floats) -> Run:
        # A stop keeps fewer states, and an interruption may come between a merger and the next state.
        states, found = len(times) if merges or not collided.value else kept.saved.value, events[:collided.value]
        return Run(times[:states], positions[:states, :, :axes], velocities[:states, :, :axes], weights, None, keywords,
                   compute.threads, sizes, None if sizes is None else found[found[:, 3] < states + (not merges)],
                   error=estimate.error)

    return kept.run(call, result, compute, (schedule.steps + 1) * forces * gravity.work(count), progress, "simulate",
                    identity)


def _checked_radii(radii: ArrayLike | None, collisions: str, count: int) -> tuple[Floats | None, bool]:
    merges = _arguments.choice("collisions", collisions, ("stop", "merge")) == "merge"
    if radii is None:
        if merges:
            raise ValueError("collisions='merge' needs radii")
        return None, False
    sizes = _arguments.array("radii", radii, (count,), ())
    _arguments.require_all("radii", sizes, sizes >= 0, "zero or more")
    return np.full(count, sizes), merges
