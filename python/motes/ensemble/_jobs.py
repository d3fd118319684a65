"""Systems and their results, as the batch layer and the library take them."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._batch.jobs import Jobs, Records
from .._checkpoint_file import digest
from .._native import abi, library
from .._systems import Shape
from ._outcome import Outcome
from ._settings import Settings

# In the order of the bits of motes_ensemble.shared.
INPUTS = ("positions", "velocities", "masses", "radii", "t_end", "dt", "escape")

_MOST_COPIED_BYTES = 1 << 24

# A checkpoint's records have this bit in their last label, which holds the remarks. An earlier release did not set it.
# That release could take a bound body for an escaper and a regular orbit for a chaotic one, so those fates of its
# records are computed again.
_JUDGED_BY_GROUPS = 1 << 30

# This is MOTES_REMARK_LONG_STEP. An earlier release kept a step that was too long, and marked the system so. The step
# is now shortened and nothing warns of it, so such a record is computed again too.
_LONG_STEP = 2


def record_type(bodies: int, dimensions: int) -> np.dtype[Any]:
    return np.dtype([("labels", "<i4", 4), ("measures", "<f8", 4), ("positions", "<f8", (bodies, dimensions)),
                     ("velocities", "<f8", (bodies, dimensions))])


@dataclass
class Ends(Records):
    """The four arrays that motes_ensemble_simulate fills. A system is pending while its first label is negative."""

    labels: NDArray[np.int32]
    measures: Floats
    positions: Floats
    velocities: Floats

    def __post_init__(self) -> None:
        self.dtype = record_type(*self.positions.shape[1:])

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, part: slice) -> Ends:
        return Ends(self.labels[part], self.measures[part], self.positions[part], self.velocities[part])

    def pending(self) -> NDArray[np.bool_]:
        return self.labels[:, 0] < 0

    def pack(self) -> NDArray[Any]:
        # The library writes the outcome last, so all the rest is whole for those that are done by now.
        pending, packed = self.pending(), np.empty(len(self), self.dtype)
        for name in self.dtype.names or ():
            packed[name] = getattr(self, name)
        packed["labels"][:, -1] |= _JUDGED_BY_GROUPS
        packed["labels"][pending] = -1
        return packed

    def merge(self, packed: NDArray[Any]) -> None:
        outcomes, remarks = packed["labels"][:, 0], packed["labels"][:, -1]
        is_doubtful = np.isin(outcomes, [Outcome.ESCAPED, Outcome.CHAOTIC]) & (remarks & _JUDGED_BY_GROUPS == 0)
        is_doubtful |= remarks & _LONG_STEP != 0
        done = (outcomes >= 0) & ~is_doubtful
        for name in self.dtype.names or ():
            getattr(self, name)[done] = packed[name][done]
        self.labels[done, -1] &= ~_JUDGED_BY_GROUPS


@dataclass(frozen=True)
class Systems(Jobs[Ends]):
    """The caller's arrays, uncopied. The first axes of each broadcast to ``shape``."""

    settings: Settings
    shape: Shape
    inputs: dict[str, NDArray[Any]]

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __getitem__(self, part: slice) -> Systems:
        """With each array contiguous, and a row in it for each system or one for all."""
        return Systems(self.settings, (part.stop - part.start,), {name: self._rows(name, part) for name in self.inputs})

    def most_at_once(self) -> int:
        copied = sum(8 * (math.prod(self._row(name)) + len(self.shape) + 1) for name in self.inputs
                     if not (self._is_shared(name) or self._is_ready(name)))
        return _MOST_COPIED_BYTES // copied if copied else len(self)

    def identity(self) -> dict[str, Any]:
        arrays = {name: f"{digest(values)} {values.shape}" for name, values in self.inputs.items()}
        return {"run": "ensemble", "shape": self.shape, **asdict(self.settings), **arrays}

    def work(self) -> float:
        return math.inf

    def new_records(self) -> Ends:
        states = (len(self), *self._row("positions"))
        return Ends(np.full((len(self), 4), -1, np.int32), np.zeros((len(self), 4)), np.zeros(states), np.zeros(states))

    def call(self, ends: Ends, on: abi.Compute) -> None:
        settings, flat = self.settings, self[0:len(self)]
        addresses = [flat.inputs[name].ctypes.data if name in flat.inputs else None for name in INPUTS]
        shared = sum(flat._is_shared(name) << INPUTS.index(name) for name in flat.inputs)
        native = abi.Ensemble(len(self), *self._row("positions"), *addresses, shared, settings.G, settings.tol or 0,
                              settings.megno_limit or 0, abi.ENSEMBLE_METHODS.index(settings.integrator),
                              settings.megno)
        library.call("ensemble_simulate", native, on, ends.labels, ends.measures, ends.positions, ends.velocities)

    def _row(self, name: str) -> Shape:
        return self.inputs[name].shape[len(self.shape):]

    def _is_shared(self, name: str) -> bool:
        return math.prod(self.inputs[name].shape[:len(self.shape)]) == 1

    def _is_ready(self, name: str) -> bool:
        values = self.inputs[name]
        return (values.shape[:len(self.shape)] == self.shape and values.dtype == np.float64
                and values.flags.c_contiguous and values.flags.aligned)

    def _rows(self, name: str, part: slice) -> Floats:
        values, row = self.inputs[name], self._row(name)
        if self._is_shared(name):
            return np.array(values, np.float64, order="C").reshape(1, *row)
        if self._is_ready(name):
            return values.reshape(-1, *row)[part]
        places = np.unravel_index(np.arange(part.start, part.stop), self.shape)
        return np.ascontiguousarray(np.broadcast_to(values, self.shape + row)[places], np.float64)
