"""`divergence_map` and `divergence_times`."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _arguments
from .._memory import require_memory
from .._native import library
from .._native.compute import Compute
from .._progress import Progress, Reporter
from ._results import DivergenceMap, DivergenceTimes
from ._settings import Grid, Settings
from ._system import System

# Setting a pixel up costs about as much as this many steps.
_START_COST = 50


def divergence_map(
    system: System = System(),
    *,
    resolution: int | Sequence[int] = 300,
    extent: ArrayLike = (-20, 20, -20, 20),
    axes: Sequence[str] = ("x1", "y1"),
    steps: int = 50_000,
    dt: float = 1e-3,
    shift: float = 1e-3,
    threshold: float = 0.5,
    integrator: str = "euler",
    precision: str = "double",
    device: str = "cpu",
    threads: int | None = None,
    progress: Progress = None,
) -> DivergenceMap:
    """Count, over a grid of starting states, the steps for which a system and its shifted twin stay together.

    The twin starts with `shift` added to all three coordinates of body 1. Before each step, if body 1 is within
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
    steps : int
        The largest count.
    dt : float
        The time that one count stands for.
    shift, threshold : float
        The twin's displacement along each axis of space, and the distance at which it has diverged.
    integrator : str
        ``"euler"``.
    precision : str
        ``"double"``.
    device : str
        ``"cpu"``, ``"cuda"``, ``"cuda:1"``, ``"opencl"``, ``"opencl:0"`` or ``"emulator"``.
    threads : int, optional
        All cores that the process may use, by default. The result does not depend on it.
    progress : bool or callable, optional
        By default, a bar on long work in a terminal or notebook. A callable is given the fraction done.

    Returns
    -------
    DivergenceMap

    Raises
    ------
    motes.DeviceError
        If the device is absent or cannot do the job.
    motes.TooLargeError
        If the map would not fit in memory.
    """
    settings = Settings.parse(system, axes, steps, dt, shift, threshold, integrator, precision)
    grid = Grid.parse(resolution, extent)
    settings.check_masses("extent", grid.corners)
    compute = Compute.parse(device, threads)
    with Reporter(progress, "divergence map") as report:
        counts, failed = _allocate(grid.shape, "a map of resolution {} x {}".format(*grid.resolution))
        compute.run(lambda on: library.call("divergence_map", *settings.native(), grid.native(), on, counts, failed),
                    grid.pixels * (settings.steps + _START_COST), report)
    return DivergenceMap(counts, failed, settings, grid)


def divergence_times(
    points: ArrayLike,
    system: System = System(),
    *,
    axes: Sequence[str] = ("x1", "y1"),
    steps: int = 50_000,
    dt: float = 1e-3,
    shift: float = 1e-3,
    threshold: float = 0.5,
    integrator: str = "euler",
    precision: str = "double",
    device: str = "cpu",
    threads: int | None = None,
    progress: Progress = None,
) -> DivergenceTimes:
    """Count the steps to divergence at any points, as `divergence_map` does on a grid.

    Parameters
    ----------
    points : array_like, shape (n, 2)
        Values of the two `axes`. A point's count does not depend on the other points or on their order.

    The other parameters are those of `divergence_map`.

    Returns
    -------
    DivergenceTimes
    """
    settings = Settings.parse(system, axes, steps, dt, shift, threshold, integrator, precision)
    xy = _arguments.array("points", points, (None, 2))
    settings.check_masses("points", xy)
    compute = Compute.parse(device, threads)
    with Reporter(progress, "divergence times") as report:
        counts, failed = _allocate((len(xy),), f"the result for {len(xy):,} points")
        compute.run(lambda on: library.call("divergence_times", *settings.native(), len(xy), xy, on, counts, failed),
                    len(xy) * (settings.steps + _START_COST), report)
    return DivergenceTimes(counts, failed, settings, xy)


def _allocate(shape: tuple[int, ...], what: str) -> tuple[NDArray[np.int32], NDArray[np.bool_]]:
    require_memory(what, 5 * math.prod(shape), "compute it in parts")
    return np.zeros(shape, np.int32), np.zeros(shape, np.bool_)
