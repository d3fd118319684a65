"""Spreads tiles of pixels over an executor."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import complaint
from .._native.compute import POLL_SECONDS, Compute
from ._pixels import Counts, Pixels

# Long enough to hide the cost of a task, and short enough that little is lost with a worker.
_TILE_SECONDS = 2.0
_LARGEST_TILE = 1 << 18

# Enough pixels to fill a CPU's lanes a few times over, or a GPU's threads once.
_SMALLEST_CPU_TILE, _SMALLEST_GPU_TILE = 32, 1 << 15

Done = tuple[NDArray[np.int32], float]


def compute_tile(pixels: Pixels, compute: Compute, known: NDArray[np.int32] | None) -> Done:
    """Runs on a worker. Returns the packed counts, and the pixels computed in a second."""
    counts = Counts.pending(pixels.count)
    if known is not None:
        counts.merge(known)
    pending, began = np.count_nonzero(counts.steps < 0), time.perf_counter()
    pixels.call(counts, compute.native())
    return counts.pack(), pending / max(time.perf_counter() - began, 1e-6)


class Cluster:
    """A Dask client or a ``concurrent.futures.Executor``."""

    def __init__(self, executor: Any) -> None:
        distributed = sys.modules.get("distributed")
        self._client = executor if distributed and isinstance(executor, distributed.Client) else None
        if self._client is None and not isinstance(executor, Executor):
            raise TypeError(complaint("executor", "a Dask Client or a concurrent.futures.Executor", executor))
        self._executor: Executor = executor if self._client is None else executor.get_executor(pure=False)
        self._slots, self._slots_due = 1, 0.0

    def fill(self, pixels: Pixels, counts: Counts, compute: Compute, watch: Callable[[float], None]) -> None:
        """Compute the pending pixels, with two tiles in flight for each task that can run at once."""
        # The executor fills its cores with tasks, so a task takes one unless told otherwise.
        compute = replace(compute, threads=compute.threads or 1)
        smallest = _SMALLEST_GPU_TILE if compute.has_gpu else _SMALLEST_CPU_TILE
        size, issued, done = smallest, 0, 0
        flying: dict[Future[Done], slice] = {}
        try:
            while done < pixels.count:
                most = 2 * self._count_slots()
                while issued < pixels.count and len(flying) < most:
                    # Tiles shrink towards the end, so that all workers finish together.
                    left = pixels.count - issued
                    pending = counts.steps[issued:issued + _LARGEST_TILE] < 0
                    skipped = int(pending.argmax()) if pending.any() else len(pending)
                    length = max(smallest, size // 32, min(size, left // most))
                    part = slice(issued, issued + (skipped or min(left, length)))
                    if skipped:
                        done += skipped
                    else:
                        known = None if pending[:part.stop - issued].all() else counts[part].pack()
                        flying[self._executor.submit(compute_tile, pixels[part], compute, known)] = part
                    issued = part.stop

                for future in wait(flying, POLL_SECONDS, FIRST_COMPLETED).done:
                    packed, rate = future.result()
                    counts[flying.pop(future)].merge(packed)
                    done += len(packed)
                    size = int(min(rate * _TILE_SECONDS, 16 * max(size, smallest), _LARGEST_TILE))
                watch(done / pixels.count)
        finally:
            for future in flying:
                future.cancel()

    def _count_slots(self) -> int:
        if time.monotonic() >= self._slots_due:  # A cluster may grow or shrink.
            slots = (getattr(self._executor, "_max_workers", None) or os.cpu_count() if self._client is None
                     else sum(self._client.nthreads().values()))
            self._slots, self._slots_due = slots or 1, time.monotonic() + 2
        return self._slots
