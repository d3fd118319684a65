"""Carries out a batch of jobs, here or on an executor, with or without a checkpoint."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._native.compute import Compute
from .executor import TileExecutor
from .jobs import Jobs, R
from .journal import Journal


@dataclass(frozen=True)
class Runner:
    compute: Compute
    executor: TileExecutor | None

    @staticmethod
    def parse(device: Any, threads: Any, executor: Any) -> Runner:
        return Runner(Compute.parse(device, threads), None if executor is None else TileExecutor(executor))

    def run(self, jobs: Jobs[R], checkpoint: Path | None, report: Callable[[float], None]) -> R:
        """Ctrl-C can stop it. ``report`` is given the fraction done."""
        records = jobs.new_records()
        journal = None if checkpoint is None else Journal(checkpoint, jobs.identity(), records)

        def watch(fraction: float) -> None:
            if journal:
                journal.save_if_due()
            report(fraction)

        with journal or contextlib.nullcontext():
            if self.executor:
                self.executor.fill(jobs, records, self.compute, watch)
            else:
                self.compute.run(lambda on: jobs.call(records, on), jobs.work(), watch)
        return records
