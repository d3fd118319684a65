"""Carries out a run in time so that no work is lost, whatever ends it."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .. import _arguments
from .._arguments import Floats
from .._checkpoint_file import digest
from .._errors import ConvergenceError, SimulationError
from .._native import abi
from .._native.compute import Compute
from .._progress import Progress, Reporter
from .checkpoint import RunCheckpoint
from .schedule import Schedule

Result = TypeVar("Result")

# The exceptions that are given the run so far. An OSError is the checkpoint's.
STOPS = KeyboardInterrupt, SimulationError, ConvergenceError, OSError


class Recording:
    """The buffers that the library fills with a run's states.

    Parameters
    ----------
    schedule : Schedule
    first : arrays
        The state at time zero.
    working : int
        The bytes that the run works in.
    checkpoint : path or None
        The keyword as it was given.
    parts : int
        How many numbers a checkpoint holds for each of the state.
    holds_check : bool
        Whether a checkpoint has room for what the check of accuracy has found.
    check_arrays : int
        How many arrays of the state's size that room holds, beside a few numbers.
    """

    def __init__(self, schedule: Schedule, *first: Floats, working: int = 0, checkpoint: Any = None,
                 parts: int = 1, holds_check: bool = False, check_arrays: int = 0) -> None:
        self._schedule, self._first, self._path = schedule, first, _arguments.optional_path("checkpoint", checkpoint)
        self._holds_check = holds_check
        size = sum(array.size for array in first)
        self._length, self._resumed = parts * size, 0
        self._check_length = check_arrays * size
        for_checkpoint = 0 if self._path is None else 24 * (self._length + self._check_length)
        schedule.require_memory_for(8 + 8 * size, working + for_checkpoint)
        self.times, self.saved = np.empty(schedule.snapshots), ctypes.c_int64()
        self.states = [np.empty((len(self.times), *array.shape)) for array in first]

    def run(self, call: Callable[[abi.Schedule, abi.Compute], None], result: Callable[..., Result], compute: Compute,
            work: float, progress: Progress, label: str, identity: dict[str, Any]) -> Result:
        """``result`` is given the times and the states. ``identity`` is all that the run depends on."""
        schedule = self._schedule.native()
        try:
            if self._path is None:
                compute.call(lambda on: call(schedule, on), work, progress, label)
                return result(self.times, *self.states)

            def watch(fraction: float) -> None:
                checkpoint.save_if_new()
                report(fraction)

            with Reporter(progress, label) as report, self._open(self._path, identity) as checkpoint:
                schedule.checkpoint, self._resumed = ctypes.pointer(checkpoint.native), checkpoint.count
                compute.run(lambda on: call(schedule, on), math.inf, watch)
            return result(self.times, *self.states)
        except STOPS as stop:
            setattr(stop, "partial", result(*self.so_far()))
            raise

    def _open(self, path: Path, identity: dict[str, Any]) -> RunCheckpoint:
        settings = {name: digest(value) if isinstance(value, np.ndarray) else value for name, value in identity.items()}
        return RunCheckpoint(path, settings, [self.times, *self.states], self._length, self._holds_check,
                             self._check_length)

    def so_far(self) -> list[Floats]:
        count = max(self.saved.value, self._resumed)
        if count == 0:
            return [np.zeros(1), *(array[None] for array in self._first)]
        return [array[:count] for array in (self.times, *self.states)]
