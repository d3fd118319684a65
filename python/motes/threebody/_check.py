"""The estimate of a map's error, as one job that runs wherever the map's pixels ran."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._batch.jobs import Jobs, Records
from .._batch.runner import Runner
from .._native import abi, library
from ._map_warnings import is_usually_right
from ._settings import Grid, Settings

# These two numbers and `_sampled_indices` repeat PixelSample.cs. So the library would choose the same pixels from the
# whole map, and an executor's worker need only be sent the sample.
_MOST_PIXELS = 1024
_GOLDEN_STRIDE = 2_654_435_769

_PENDING = -1.0


def estimate_error(runner: Runner, settings: Settings, where: Grid | Floats, steps: NDArray[np.int32],
                   report: Callable[[float], None], is_frame: bool = False) -> float | None:
    """The share of a sample of the pixels whose time is off by over 5%.

    If no pixel could be judged, it is NaN where that calls for a warning, and otherwise None.
    """
    indices = _sampled_indices(steps.size)
    points = where.points(indices) if isinstance(where, Grid) else where[indices]
    check = _Check(settings, np.ascontiguousarray(points), steps.ravel()[indices], steps.size, is_frame)
    error = float(runner.run(check, None, report).errors[0])
    return None if math.isnan(error) and is_usually_right(settings) else error


def _sampled_indices(pixels: int) -> NDArray[np.int64]:
    """One pixel from each of many equal runs of pixels."""
    count = min(pixels, _MOST_PIXELS)
    runs = np.arange(count + 1, dtype=np.int64)
    edges = runs * pixels // max(count, 1)
    fractions = runs[:-1] * _GOLDEN_STRIDE % 2**32
    indices: NDArray[np.int64] = edges[:-1] + np.diff(edges) * fractions // 2**32
    return indices


@dataclass(frozen=True)
class _Estimates(Records):
    errors: Floats

    dtype = np.dtype("<f8")

    def __len__(self) -> int:
        return len(self.errors)

    def __getitem__(self, part: slice) -> _Estimates:
        return _Estimates(self.errors[part])

    def pending(self) -> NDArray[np.bool_]:
        pending: NDArray[np.bool_] = self.errors == _PENDING
        return pending

    def pack(self) -> Floats:
        return self.errors.copy()

    def merge(self, packed: Floats) -> None:
        np.copyto(self.errors, packed, where=packed != _PENDING)


@dataclass(frozen=True)
class _Check(Jobs[_Estimates]):
    """The points and the counts of a sample from a map of ``pixels`` pixels."""

    settings: Settings
    points: Floats
    steps: NDArray[np.int32]
    pixels: int
    is_frame: bool

    def __len__(self) -> int:
        return 1

    def __getitem__(self, part: slice) -> _Check:
        return self

    def identity(self) -> dict[str, Any]:
        raise NotImplementedError("a check is brief, so it has no checkpoint")

    def work(self) -> float:
        # What the adaptive integrator costs is not known beforehand.
        return math.inf

    def new_records(self) -> _Estimates:
        return _Estimates(np.full(1, _PENDING))

    def call(self, records: _Estimates, on: abi.Compute) -> None:
        library.call("divergence_times_error", *self.settings.native(), len(self.steps), self.points, self.steps,
                     self.pixels, self.is_frame, on, records.errors)
