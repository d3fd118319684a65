"""The arrays that describe many systems, and their rows for a range of those systems."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _systems
from .._arguments import Floats
from .._checkpoint_file import digest
from .._systems import Shape


@dataclass(frozen=True)
class Inputs:
    """The caller's arrays, uncopied. The first axes of each broadcast to ``shape``, and the rest make up a row."""

    shape: Shape
    arrays: dict[str, NDArray[Any]]

    @staticmethod
    def gather(given: Mapping[str, tuple[NDArray[Any], int]]) -> Inputs:
        """Each array comes with the number of the axes of its rows."""
        shape = _systems.common_shape({name: array.shape[:array.ndim - own] for name, (array, own) in given.items()})
        return Inputs(shape, {name: _systems.compact(_systems.aligned(array, len(shape) + own), len(shape))
                              for name, (array, own) in given.items()})

    def __len__(self) -> int:
        return math.prod(self.shape)

    def __getitem__(self, part: slice) -> Inputs:
        """With each array contiguous, and a row in it for each system or one for all."""
        return Inputs((part.stop - part.start,), {name: self._rows(name, part) for name in self.arrays})

    def row_shape(self, name: str) -> Shape:
        return self.arrays[name].shape[len(self.shape):]

    def is_shared(self, name: str) -> bool:
        return math.prod(self.arrays[name].shape[:len(self.shape)]) == 1

    def copied_bytes(self) -> int:
        """What a slice costs for each of its systems."""
        return sum(8 * (math.prod(self.row_shape(name)) + len(self.shape) + 1) for name in self.arrays
                   if not (self.is_shared(name) or self._is_ready(name)))

    def digests(self) -> dict[str, str]:
        """What stands for each array among the settings of a checkpoint."""
        return {name: f"{digest(array)} {array.shape}" for name, array in self.arrays.items()}

    def picked(self, name: str, systems: NDArray[Any]) -> NDArray[Any]:
        """The rows of these systems, which are numbered in row order."""
        shape = self.shape or (1,)
        return np.broadcast_to(self.arrays[name], shape + self.row_shape(name))[np.unravel_index(systems, shape)]

    def _is_ready(self, name: str) -> bool:
        array = self.arrays[name]
        return (array.shape[:len(self.shape)] == self.shape and array.dtype == np.float64
                and array.flags.c_contiguous and array.flags.aligned)

    def _rows(self, name: str, part: slice) -> Floats:
        array, row = self.arrays[name], self.row_shape(name)
        if self.is_shared(name):
            return np.array(array, np.float64, order="C").reshape(1, *row)
        if self._is_ready(name):
            return array.reshape(-1, *row)[part]
        if part.start == part.stop:
            return np.zeros((0, *row))
        return np.ascontiguousarray(self.picked(name, np.arange(part.start, part.stop)), np.float64)
