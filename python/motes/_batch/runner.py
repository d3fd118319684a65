"""Carries out a batch of jobs, here or on an executor, with or without a checkpoint."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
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
                self._fill(jobs, records, watch)
        return records

    def _fill(self, jobs: Jobs[R], records: R, watch: Callable[[float], None]) -> None:
        count, most = len(jobs), jobs.most_at_once()
        if most >= count:
            self.compute.run(partial(jobs.call, records), jobs.work(), watch)
            return
        for first in range(0, count, most):
            part = slice(first, min(first + most, count))
            self.compute.run(partial(jobs[part].call, records[part]), jobs.work(),
                             lambda fraction: watch((first + fraction * (part.stop - first)) / count))
