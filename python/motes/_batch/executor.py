"""Spreads tiles of jobs over an executor."""

from __future__ import annotations

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import must_be
from .._native.compute import POLL_SECONDS, Compute
from . import failures
from .jobs import Jobs, R

# Long enough to hide the cost of a task, and short enough that little is lost with a worker.
_TILE_SECONDS = 2.0
_LARGEST_TILE = 1 << 18

# A tile's records are copied on their way, so a tile of large records has fewer jobs.
_MOST_TILE_BYTES = 1 << 25

# Enough jobs to fill a CPU's lanes a few times over, or a GPU's threads once.
_SMALLEST_CPU_TILE, _SMALLEST_GPU_TILE = 32, 1 << 15

Done = tuple[NDArray[Any], float]


def compute_tile(jobs: Jobs[R], compute: Compute, known: NDArray[Any] | None) -> Done:
    """Runs on a worker. Returns the packed records, and the jobs done in a second."""
    records = jobs.new_records()
    if known is not None:
        records.merge(known)
    pending, began = np.count_nonzero(records.pending()), time.perf_counter()
    jobs.call(records, compute.native())
    return records.pack(), pending / max(time.perf_counter() - began, 1e-6)


class TileExecutor:
    """A Dask client or a ``concurrent.futures.Executor``."""

    def __init__(self, executor: Any) -> None:
        distributed = sys.modules.get("distributed")
        self._client = executor if distributed and isinstance(executor, distributed.Client) else None
        if self._client is None and not isinstance(executor, Executor):
            raise TypeError(must_be("executor", "a Dask Client or a concurrent.futures.Executor", executor))
        self._executor: Executor = executor if self._client is None else executor.get_executor(pure=False)
        self._slots, self._slots_due = 1, 0.0

    def fill(self, jobs: Jobs[R], records: R, compute: Compute, watch: Callable[[float], None]) -> None:
        """Compute the pending jobs, with two tiles in flight for each task that can run at once."""
        # The executor fills its cores with tasks, so a task takes one unless told otherwise.
        compute = replace(compute, threads=compute.threads or 1)
        largest = max(1, min(_LARGEST_TILE, _MOST_TILE_BYTES // records.dtype.itemsize, jobs.most_at_once()))
        smallest = min(largest, _SMALLEST_GPU_TILE if compute.has_gpu else _SMALLEST_CPU_TILE)
        size, issued, done = smallest, 0, 0
        flying: dict[Future[Done], slice] = {}
        try:
            while done < len(jobs):
                with self._explaining_failure():
                    most = 2 * self._count_slots()
                while issued < len(jobs) and len(flying) < most:
                    # Tiles shrink towards the end, so that all workers finish together.
                    left = len(jobs) - issued
                    pending = records[issued:issued + _LARGEST_TILE].pending()
                    skipped = int(pending.argmax()) if pending.any() else len(pending)
                    length = max(smallest, size // 32, min(size, left // most))
                    part = slice(issued, issued + (skipped or min(left, length)))
                    if skipped:
                        done += skipped
                    else:
                        known = None if pending[:part.stop - issued].all() else records[part].pack()
                        with self._explaining_failure():
                            flying[self._executor.submit(compute_tile, jobs[part], compute, known)] = part
                    issued = part.stop

                # `wait` never reports a future that an executor has cancelled on shutting down, so each is asked.
                wait(flying, POLL_SECONDS, FIRST_COMPLETED)
                for future in [future for future in flying if future.done()]:
                    with self._explaining_failure():
                        packed, rate = future.result()
                    records[flying.pop(future)].merge(packed)
                    done += len(packed)
                    size = int(min(rate * _TILE_SECONDS, 16 * max(size, smallest), largest))
                watch(done / len(jobs))
        finally:
            for future in flying:
                future.cancel()

    @contextlib.contextmanager
    def _explaining_failure(self) -> Iterator[None]:
        """A task's own error passes unchanged."""
        try:
            yield
        except Exception as error:
            cause = failures.cause_of(error, self._client)
            if cause is None:
                raise
            raise failures.explained(error, cause) from error

    def _count_slots(self) -> int:
        if time.monotonic() >= self._slots_due:  # A cluster may grow or shrink.
            slots = (getattr(self._executor, "_max_workers", None) or os.cpu_count() if self._client is None
                     else sum(self._client.nthreads().values()))
            self._slots, self._slots_due = slots or 1, time.monotonic() + 2
        return self._slots
