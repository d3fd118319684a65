"""Systems and their results, as the batch layer and the library take them."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._batch.inputs import Inputs
from .._batch.jobs import Jobs, Records
from .._native import abi, library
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
    settings: Settings
    inputs: Inputs

    def __len__(self) -> int:
        return len(self.inputs)

    def __getitem__(self, part: slice) -> Systems:
        return Systems(self.settings, self.inputs[part])

    def most_at_once(self) -> int:
        copied = self.inputs.copied_bytes()
        return _MOST_COPIED_BYTES // copied if copied else len(self)

    def identity(self) -> dict[str, Any]:
        return {"run": "ensemble", "shape": self.inputs.shape, **asdict(self.settings), **self.inputs.digests()}

    def work(self) -> float:
        return math.inf

    def new_records(self) -> Ends:
        states = (len(self), *self.inputs.row_shape("positions"))
        return Ends(np.full((len(self), 4), -1, np.int32), np.zeros((len(self), 4)), np.zeros(states), np.zeros(states))

    def call(self, ends: Ends, on: abi.Compute) -> None:
        settings, flat = self.settings, self.inputs[0:len(self)]
        addresses = [flat.arrays[name].ctypes.data if name in flat.arrays else None for name in INPUTS]
        shared = sum(flat.is_shared(name) << INPUTS.index(name) for name in flat.arrays)
        native = abi.Ensemble(len(self), *flat.row_shape("positions"), *addresses, shared, settings.G,
                              settings.tol or 0, settings.megno_limit or 0,
                              abi.ENSEMBLE_METHODS.index(settings.integrator), settings.megno)
        library.call("ensemble_simulate", native, on, ends.labels, ends.measures, ends.positions, ends.velocities)
