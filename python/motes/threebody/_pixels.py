"""Runs of pixels: the unit of work that this process, or a worker elsewhere, gives to the library."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._batch.jobs import Jobs, Records
from .._checkpoint_file import digest
from .._memory import require_memory
from .._native import abi, library
from ._settings import Grid, Settings, stored_map

# Setting a pixel up costs about as much as this many Euler steps.
_START_COST = 100


@dataclass(frozen=True)
class Counts(Records):
    """Flat results in the making. A pixel is pending while its entry of ``steps`` is negative."""

    steps: NDArray[np.int32]
    failed: NDArray[np.bool_]

    dtype = np.dtype("<i4")

    def __len__(self) -> int:
        return len(self.steps)

    def __getitem__(self, part: slice) -> Counts:
        return Counts(self.steps[part], self.failed[part])

    def pending(self) -> NDArray[np.bool_]:
        return self.steps < 0

    def pack(self) -> NDArray[np.int32]:
        """One number a pixel: its count, -1 if pending, or -2 - count if failed."""
        # The library writes the mark before the count, so reading in the other order never misses a mark.
        steps = self.steps.copy()
        return np.where(self.failed & (steps >= 0), -2 - steps, steps).astype(np.int32, copy=False)

    def merge(self, packed: NDArray[np.int32]) -> None:
        self.failed[:] |= packed < -1
        np.copyto(self.steps, np.where(packed < -1, -2 - packed, packed), where=packed != -1)


@dataclass(frozen=True)
class Pixels(Jobs[Counts]):
    """``count`` consecutive pixels of a grid, or a list of points, with the settings that decide their counts."""

    settings: Settings
    where: Grid | Floats
    count: int
    first: int = 0

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, part: slice) -> Pixels:
        if isinstance(self.where, Grid):
            return replace(self, count=part.stop - part.start, first=self.first + part.start)
        return replace(self, count=part.stop - part.start, where=self.where[part])

    def identity(self) -> dict[str, Any]:
        if isinstance(self.where, Grid):
            return stored_map(self.settings, self.where)
        return {**self.settings.stored(), "points": digest(self.where)}

    def call(self, counts: Counts, on: abi.Compute) -> None:
        scene, outputs = self.settings.native(), (on, counts.steps, counts.failed)
        if isinstance(self.where, Grid):
            library.call("divergence_map_part", *scene, self.where.native(), self.first, self.count, *outputs)
        else:
            library.call("divergence_times", *scene, self.count, self.where, *outputs)

    def work(self) -> float:
        # What the adaptive integrator costs is not known beforehand.
        steps = np.inf if self.settings.integrator == "adaptive" else self.settings.steps + _START_COST
        return max(1, self.count) * steps

    def new_records(self) -> Counts:
        return Counts(np.full(self.count, -1, np.int32), np.zeros(self.count, np.bool_))


def require_memory_for(what: str, pixels: int) -> None:
    require_memory(what, 5 * pixels, lambda free: f"{free // 5:,} pixels at a time would fit")
