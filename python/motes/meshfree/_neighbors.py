"""Neighbours within a radius."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _arguments
from .._native import library
from .._native.compute import Compute
from .._progress import Progress, Reporter
from ._problem import checked_points, with_room


def neighbors(points: ArrayLike, radius: float, *, device: str = "cpu", threads: int | None = None,
              progress: Progress = None) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For each point, all points within `radius` of it. As in SciPy's k-d tree, the point itself and the rim count.

    Parameters
    ----------
    points : array_like, shape (n, 2) or (n, 3)
    radius : float
    device, threads, progress
        As for `solve_poisson`.

    Returns
    -------
    offsets : ndarray of int64, shape (n + 1,)
    indices : ndarray of int64
        Those of point i are ``indices[offsets[i]:offsets[i + 1]]``, in rising order.
    """
    places, radius = checked_points(points), _arguments.non_negative("radius", radius)
    (count, axes), compute = places.shape, Compute.parse(device, threads)
    found: list[Any] = []

    def fill(offsets: NDArray[np.int64], room: int) -> None:
        found[:] = offsets, np.empty(room, np.int64)
        compute.run(lambda on: library.call("neighbors", axes, count, places, radius, on, *found, room),
                    count**2 / 4, lambda fraction: report((fraction + (room > 0)) / 2))

    with Reporter(progress, "neighbors") as report:
        with_room(count, 0, 8, fill)
    return found[0], found[1]
