"""Carries out a computation of counts, here or on a cluster, with or without a checkpoint."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._memory import require_memory
from .._native.compute import Compute
from ._checkpoint import Checkpoint
from ._cluster import Cluster
from ._pixels import Counts, Pixels
from ._results import DivergenceMap
from ._settings import Grid, Settings


def require_room(what: str, pixels: int) -> None:
    require_memory(what, 5 * pixels, lambda free: f"{free // 5:,} pixels at a time would fit")


@dataclass(frozen=True)
class Runner:
    compute: Compute
    cluster: Cluster | None

    @staticmethod
    def parse(device: Any, threads: Any, executor: Any) -> Runner:
        return Runner(Compute.parse(device, threads), None if executor is None else Cluster(executor))

    def counts(self, pixels: Pixels, checkpoint: Path | None, report: Callable[[float], None]) -> Counts:
        counts = Counts.pending(pixels.count)
        journal = None if checkpoint is None else Checkpoint(checkpoint, pixels.identity(), counts)

        def watch(fraction: float) -> None:
            if journal:
                journal.save_if_due()
            report(fraction)

        with journal or contextlib.nullcontext():
            if self.cluster:
                self.cluster.fill(pixels, counts, self.compute, watch)
            else:
                pixels.fill(counts, self.compute, watch)
        return counts

    def map(self, settings: Settings, grid: Grid, checkpoint: Path | None,
            report: Callable[[float], None]) -> DivergenceMap:
        counts = self.counts(Pixels(settings, grid, grid.pixels), checkpoint, report)
        return DivergenceMap(counts.steps.reshape(grid.shape), counts.failed.reshape(grid.shape), settings, grid)
