"""Neighbours within a radius."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _arguments
from .._arguments import Floats
from .._memory import available, require_memory
from .._native import library
from .._native.compute import Compute
from .._progress import Progress, Reporter
from ._problem import checked_points, fill_ragged

# Pairs are drawn as those between two blocks of random points.
_BLOCK, _MOST_TRIED = 256, 1 << 24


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
    _refuse_too_many(places, radius)
    found: list[Any] = []

    def fill(offsets: NDArray[np.int64], room: int) -> None:
        found[:] = offsets, np.empty(room, np.int64)
        compute.run(lambda on: library.call("neighbors", axes, count, places, radius, on, *found, room),
                    count**2 / 4, lambda fraction: report((fraction + (room > 0)) / 2))

    with Reporter(progress, "neighbors") as report:
        fill_ragged(count, 0, 8, fill)
    return found[0], found[1]


def _refuse_too_many(places: Floats, radius: float) -> None:
    """Goes by random pairs, since counting more pairs than fit in memory would take long."""
    count = len(places)
    if count**2 < _MOST_TRIED:
        return
    random, fitting_share, hits = np.random.default_rng(0), available() / 8 / count**2, 0
    for tried in range(_BLOCK**2, _MOST_TRIED + 1, _BLOCK**2):
        first, second = places[random.integers(count, size=(2, _BLOCK))]
        with np.errstate(over="ignore"):
            squares = sum((first[:, axis, None] - second[:, axis]) ** 2 for axis in range(places.shape[1]))
        hits += int(np.count_nonzero(squares <= radius * radius))
        if fitting_share > 1 or 2 * hits + 10 < fitting_share * tried:
            return
    pairs = count**2 * max(hits - 3, 0) // _MOST_TRIED
    require_memory(f"a list of about {pairs:.2g} pairs of neighbours", 8 * pairs, lambda _: "lower the radius")
