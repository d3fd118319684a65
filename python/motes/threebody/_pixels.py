"""Runs of pixels: the unit of work that this process, or a worker elsewhere, gives to the library."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._checkpoint_file import digest
from .._native import abi, library
from .._native.compute import Compute
from ._settings import Grid, Settings, stored_map

# Setting a pixel up costs about as much as this many Euler steps.
_START_COST = 100


@dataclass(frozen=True)
class Counts:
    """Flat results in the making. A pixel is pending while its entry of ``steps`` is negative."""

    steps: NDArray[np.int32]
    failed: NDArray[np.bool_]

    @staticmethod
    def pending(count: int) -> Counts:
        return Counts(np.full(count, -1, np.int32), np.zeros(count, np.bool_))

    def __getitem__(self, part: slice) -> Counts:
        return Counts(self.steps[part], self.failed[part])

    def pack(self) -> NDArray[np.int32]:
        """One number a pixel: its count, -1 if pending, or -2 - count if failed. Safe while the library writes."""
        # The library writes the mark before the count, so reading in the other order never misses a mark.
        steps = self.steps.copy()
        return np.where(self.failed & (steps >= 0), -2 - steps, steps).astype(np.int32, copy=False)

    def merge(self, packed: NDArray[np.int32]) -> None:
        """Take over the finished pixels of what `pack` gave."""
        self.failed[:] |= packed < -1
        np.copyto(self.steps, np.where(packed < -1, -2 - packed, packed), where=packed != -1)


@dataclass(frozen=True)
class Pixels:
    """``count`` consecutive pixels of a grid, or a list of points, with the settings that decide their counts."""

    settings: Settings
    where: Grid | Floats
    count: int
    first: int = 0

    def __getitem__(self, part: slice) -> Pixels:
        if isinstance(self.where, Grid):
            return replace(self, count=part.stop - part.start, first=self.first + part.start)
        return replace(self, count=part.stop - part.start, where=self.where[part])

    def identity(self) -> dict[str, Any]:
        """Everything that the counts depend on."""
        if isinstance(self.where, Grid):
            return stored_map(self.settings, self.where)
        return {**self.settings.stored(), "points": digest(self.where)}

    def call(self, counts: Counts, on: abi.Compute) -> None:
        """Compute the pending pixels, on this thread."""
        scene, outputs = self.settings.native(), (on, counts.steps, counts.failed)
        if isinstance(self.where, Grid):
            library.call("divergence_map_part", *scene, self.where.native(), self.first, self.count, *outputs)
        else:
            library.call("divergence_times", *scene, self.count, self.where, *outputs)

    def fill(self, counts: Counts, compute: Compute, watch: Callable[[float], None]) -> None:
        """Compute the pending pixels, in a way that Ctrl-C can stop."""
        # What the adaptive integrator costs is not known beforehand.
        steps = np.inf if self.settings.integrator == "adaptive" else self.settings.steps + _START_COST
        compute.run(lambda on: self.call(counts, on), max(1, self.count) * steps, watch)
