"""`divergence_map` and `divergence_times`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments
from .._arguments import Floats, PathLike
from .._batch.runner import Runner
from .._errors import warn
from .._progress import Progress, Reporter
from . import _map_warnings, _resolvable
from ._check import estimate_error
from ._pixels import Counts, Pixels, require_memory_for
from ._results import DivergenceMap, DivergenceTimes
from ._settings import Grid, Settings
from ._system import System

# The share of the progress that is kept for the check.
_CHECK_SHARE = 0.02


def divergence_map(
    system: System = System(),
    *,
    resolution: int | Sequence[int] = 300,
    extent: ArrayLike = (-20, 20, -20, 20),
    axes: Sequence[str] = ("x1", "y1"),
    body: int = 1,
    steps: int = 50_000,
    dt: float = 1e-3,
    shift: float = 1e-3,
    threshold: float = 0.5,
    integrator: str = "euler",
    tol: float | None = None,
    precision: str = "double",
    check: bool = True,
    device: str | Sequence[str] = "cpu",
    threads: int | None = None,
    progress: Progress = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
) -> DivergenceMap:
    """Count, over a grid of starting states, the steps for which a system and its shifted twin stay together.

    The twin starts with `shift` added to each coordinate of one body. Before each step, if that body is within
    `threshold` of its twin, the pixel's count grows by one; otherwise the pixel is finished.

    Parameters
    ----------
    system : System
        The scene. Each pixel replaces two of its numbers.
    resolution : int or (nx, ny)
        The numbers of columns and rows.
    extent : (x_min, x_max, y_min, y_max)
        Column ``i`` lies at ``x_min + (x_max - x_min) * (i / nx)``, so the upper edge is left out; rows likewise.
    axes : (str, str)
        What the columns and the rows vary: any two of ``x1`` … ``z3``, ``vx1`` … ``vz3`` and ``m1`` … ``m3``.
    body : {1, 2, 3}
        The body that is shifted and watched.
    steps : int
        The largest count.
    dt : float
        The time that one count stands for.
    shift, threshold : float
        The twin's displacement along each axis of space, and the distance at which it has diverged.
    integrator : str
        ``"euler"`` draws the well-known picture, which is mostly integration error. ``"adaptive"`` draws the true
        one, and is faster. The other fixed-step methods are ``"ab2"``, ``"ab4"``, ``"leapfrog"``, ``"rk2"`` and
        ``"rk4"``.
    tol : float, optional
        For ``"adaptive"``: one step's error relative to the distances between the bodies, and less in a close pass.
        The default is 1e-9, lowered in proportion where `shift` is below 1/500 of `threshold`, and 1e-15 for the pixels
        that prove too sensitive for that. In single precision it is 1e-7.
    precision : str
        ``"double"``, ``"single"``, or ``"mixed"``: the state in double and the inverse distance in single.
    check : bool
        Whether to estimate the result's ``.error``, by computing a sample of the pixels again more finely. This adds at
        most a tenth to the call, or a quarter of a second if that is more, and never changes the counts.
    device : str or list of str
        ``"cpu"``, ``"cuda"``, ``"cuda:1"``, ``"opencl"``, ``"opencl:0"`` or ``"emulator"``. Those of a list share
        the work.
    threads : int, optional
        By default ``MOTES_NUM_THREADS``, ``OMP_NUM_THREADS`` or all cores. The result is the same for any number.
    progress : bool or callable, optional
        By default, a bar on long work in a terminal or notebook. A callable is given the fraction done.
    executor : dask.distributed.Client or concurrent.futures.Executor, optional
        Spreads tiles of the map over its workers, each of which uses `device` and, by default, one thread.
    checkpoint : path, optional
        A file that receives the finished pixels every few seconds. The same call resumes from it.

    Returns
    -------
    DivergenceMap

    Raises
    ------
    motes.DeviceError
        If the device is absent or cannot do the job.
    motes.TooLargeError
        If the map would not fit in memory.

    Warns
    -----
    motes.PrecisionWarning
        If the pixel spacing or the shift is too small for the precision. In single and mixed precision, the check
        decides whether a small shift has done harm.
    motes.AccuracyWarning
        If more than 2% of the times are off by over 5%, except in a fixed-step map of the default scene. Also if an
        axis cannot affect the watched body.
    """
    settings = Settings.parse(system, axes, steps, dt, shift, threshold, integrator, tol, precision, body)
    check = _arguments.flag("check", check)
    grid = Grid.parse(resolution, extent)
    settings.check_masses("extent", grid.corners)
    runner, journal = Runner.parse(device, threads, executor), _arguments.optional_path("checkpoint", checkpoint)
    require_memory_for("a map of resolution {} x {}".format(*grid.resolution), grid.pixels)
    problem = _resolvable.unresolved(settings, grid.corners, grid, is_measured=check)
    _resolvable.warn(problem, precision)
    settings.warn_of_idle_axes()
    with Reporter(progress, "divergence map") as report:
        result = compute_map(runner, settings, grid, journal, report, check)
    _warn_of_error(settings, result.error, None if problem else grid.corners)
    return result


def divergence_times(
    points: ArrayLike,
    system: System = System(),
    *,
    axes: Sequence[str] = ("x1", "y1"),
    body: int = 1,
    steps: int = 50_000,
    dt: float = 1e-3,
    shift: float = 1e-3,
    threshold: float = 0.5,
    integrator: str = "euler",
    tol: float | None = None,
    precision: str = "double",
    check: bool = True,
    device: str | Sequence[str] = "cpu",
    threads: int | None = None,
    progress: Progress = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
) -> DivergenceTimes:
    """Count the steps to divergence at any points, as `divergence_map` does on a grid.

    Parameters
    ----------
    points : array_like, shape (n, 2) or (2,)
        Values of the two `axes`. A point's count does not depend on the other points or on their order.
    system, axes, body, steps, dt, shift, threshold, integrator, tol, precision, check
        As for `divergence_map`.
    device, threads, progress, executor, checkpoint
        Likewise.

    Returns
    -------
    DivergenceTimes
    """
    settings = Settings.parse(system, axes, steps, dt, shift, threshold, integrator, tol, precision, body)
    check = _arguments.flag("check", check)
    given = _arguments.array("points", points, (None, 2), (2,))
    xy = np.atleast_2d(given)
    settings.check_masses("points", xy)
    runner, journal = Runner.parse(device, threads, executor), _arguments.optional_path("checkpoint", checkpoint)
    require_memory_for(f"the result for {len(xy):,} points", len(xy))
    corners = np.array([xy.min(axis=0), xy.max(axis=0)]) if len(xy) else None
    problem = None if corners is None else _resolvable.unresolved(settings, corners, is_measured=check)
    _resolvable.warn(problem, precision)
    settings.warn_of_idle_axes()
    with Reporter(progress, "divergence times") as report:
        counts, error = _compute(runner, Pixels(settings, xy, len(xy)), journal, report, check)
    _warn_of_error(settings, error, None if problem else corners)
    shape = given.shape[:-1]
    return DivergenceTimes(counts.steps.reshape(shape), counts.failed.reshape(shape), settings, given, error=error)


def compute_map(runner: Runner, settings: Settings, grid: Grid, checkpoint: Path | None,
                report: Callable[[float], None], check: bool, is_frame: bool = False) -> DivergenceMap:
    counts, error = _compute(runner, Pixels(settings, grid, grid.pixels), checkpoint, report, check, is_frame)
    return DivergenceMap(counts.steps.reshape(grid.shape), counts.failed.reshape(grid.shape), settings, grid,
                         error=error)


def _compute(runner: Runner, pixels: Pixels, checkpoint: Path | None, report: Callable[[float], None], check: bool,
             is_frame: bool = False) -> tuple[Counts, float | None]:
    """The counts, and their error if they are to be checked."""
    if not check:
        return runner.run(pixels, checkpoint, report), None
    share = 1 - _CHECK_SHARE
    counts = runner.run(pixels, checkpoint, lambda fraction: report(share * fraction))
    error = estimate_error(runner, pixels.settings, pixels.where, counts.steps,
                           lambda fraction: report(share + _CHECK_SHARE * fraction), is_frame)
    return counts, error


def _warn_of_error(settings: Settings, error: float | None, corners: Floats | None) -> None:
    """``corners`` bound the pixels. They are None if there are no pixels, or the precision was already warned of."""
    if text := _map_warnings.complaint(settings, error):
        warn(text)
    elif corners is not None and _map_warnings.is_too_large(error):
        # The well-known picture may show the error of its integrator, but rounding is no part of that picture.
        _resolvable.warn(_resolvable.unresolved(settings, corners), settings.precision)
