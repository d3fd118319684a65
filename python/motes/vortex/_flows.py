"""The velocities of vortex particles, and their motion."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence

from numpy.typing import ArrayLike

from .._arguments import Floats, PathLike
from .._native import abi, library
from .._native.compute import Compute
from .._native.estimate import Estimate
from .._progress import Progress
from .._stepping.recording import Recording
from .._stepping.schedule import Schedule
from ._run import Run
from ._settings import CHECK_VECTORS, Flow, checked_particles
from ._spacing import warn_if_sparse

# Fewer cannot shear a patch without another warning, and would take no longer than the check.
_STEPS_TO_SHEAR = 8


def velocities(
    positions: ArrayLike,
    circulations: ArrayLike,
    *,
    targets: ArrayLike | None = None,
    method: str = "pic",
    grid: int | Sequence[int] = 128,
    domain: ArrayLike | None = (0, 1, 0, 1),
    core: float | None = None,
    tol: float | None = None,
    device: str = "cpu",
    threads: int | None = None,
    progress: Progress = None,
    check: bool = True,
) -> Floats:
    """The velocity that the particles give each other, or other points. The flow has no walls and no periodic images.

    Parameters
    ----------
    positions : array_like, shape (n, 2)
    circulations : float or array_like of shape (n,)
        Positive turns counter-clockwise. A particle with none is a tracer. One number is that of each particle.
    targets : array_like, shape (m, 2) or (2,), optional
        The points whose velocity is wanted instead of the particles'.
    method : {"pic", "direct", "p3m"}
        Through the grid, to second order in its spacing; over all pairs; or the latter to a tolerance, at a cost near
        that of the former. Only ``"direct"`` runs on a GPU.
    grid : int or (nx, ny)
        The cells. One number gives square cells, with so many along the longer side.
    domain : (x_min, x_max, y_min, y_max) or None
        What the grid covers. Only ``"direct"`` allows points outside it. None fits it to the particles with
        circulation, and allows points anywhere.
    core : float, optional
        The radius over which a particle is smoothed; one cell by default. ``"direct"`` allows 0, for point vortices.
    tol : float, optional
        For ``"p3m"``: its RMS relative difference from ``"direct"``, from 1e-10 to 0.1; 1e-4 by default.
    device : str
        ``"cpu"``, ``"cuda[:N]"``, ``"opencl[:N]"`` or ``"emulator"``.
    threads : int, optional
        By default ``MOTES_NUM_THREADS``, ``OMP_NUM_THREADS`` or all cores. The result is the same for any number.
    progress : bool or callable, optional
        By default, a bar on long work in a terminal or notebook. A callable is given the fraction done.
    check : bool
        Whether to compare a sample of the velocities with a finer sum.

    Returns
    -------
    ndarray, shaped like `positions` or `targets`

    Warns
    -----
    motes.AccuracyWarning
        If that sample shows an error above 2%, as when the default core or the grid is too coarse for the particles.
    """
    flow, compute = Flow.parse(method, grid, domain, core, tol), Compute.parse(device, threads)
    return flow.velocities(*checked_particles(positions, circulations), targets, compute, progress, check)


def simulate(
    positions: ArrayLike,
    circulations: ArrayLike,
    *,
    dt: float,
    steps: int | None = None,
    t_end: float | None = None,
    save_every: int | None = None,
    method: str = "pic",
    grid: int | Sequence[int] = 128,
    domain: ArrayLike | None = (0, 1, 0, 1),
    core: float | None = None,
    tol: float | None = None,
    device: str = "cpu",
    threads: int | None = None,
    progress: Progress = None,
    checkpoint: PathLike | None = None,
    check: bool = True,
) -> Run:
    """Follow the particles in their own flow, by the classical Runge-Kutta method.

    Parameters
    ----------
    positions, circulations
        As for `velocities`.
    dt : float
        The step; negative runs backwards.
    steps, t_end : int, float
        Give one of them. The last step is shortened to land on `t_end`.
    save_every : int, optional
        Keep every such step's state. By default only the first and the last are kept.
    method, grid, domain, core, tol, device, threads, progress
        As for `velocities`. With ``domain=None`` the grid follows the particles, and the core stays as it began.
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
        If a particle leaves a fixed domain. It names the particle and the time, and its ``partial`` is the run so far.
    KeyboardInterrupt
        After Ctrl-C. Its ``partial`` is the run so far, up to the last step taken.

    Warns
    -----
    motes.AccuracyWarning
        If the estimated error is above 2%, or a patch is too sparse for the grid.
    """
    flow, compute = Flow.parse(method, grid, domain, core, tol), Compute.parse(device, threads)
    schedule = Schedule.parse(dt, steps, t_end, save_every)
    places, strengths = checked_particles(positions, circulations)
    count, used_core = len(places), ctypes.c_double()
    estimate = Estimate(check)
    working = flow.working_bytes(count, 5 + (2 * CHECK_VECTORS if estimate.is_wanted else 0))
    kept = Recording(schedule, places, working=working, checkpoint=checkpoint, holds_check=True)
    keywords = {**schedule.keywords(), **flow._asdict()}

    def call(steps: abi.Schedule, on: abi.Compute) -> None:
        library.call("vortex_simulate", flow.native(), count, places, strengths, steps, estimate.asking(on),
                     kept.times, *kept.states, kept.saved, used_core)

    def result(times: Floats, positions: Floats) -> Run:
        return Run(times, positions, strengths, {**keywords, "core": used_core.value or flow.core}, compute.threads,
                   error=estimate.error)

    run = kept.run(call, result, compute, (4 * schedule.steps + 1) * flow.work(count), progress, "simulate",
                   {"run": "vortex", **keywords, "positions": places, "circulations": strengths})
    if estimate.is_wanted and flow.core is None and schedule.steps >= _STEPS_TO_SHEAR:
        sources = slice(None) if strengths.all() else strengths != 0
        warn_if_sparse(places[sources], run.positions[-1, sources], used_core.value)
    return run
