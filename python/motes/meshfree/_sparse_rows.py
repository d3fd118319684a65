"""Sparse matrices and lists of lists in NumPy alone, since SciPy is optional."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from .._arguments import Floats
from ._cloud import points_within
from ._simplices import Indices


@dataclass(frozen=True, eq=False)
class SparseRows:
    """A square matrix in compressed rows, none of which is empty."""

    offsets: Indices
    columns: Indices
    values: Floats

    @functools.cached_property
    def rows(self) -> Indices:
        """The row of each entry."""
        return np.repeat(np.arange(len(self.offsets) - 1), np.diff(self.offsets))

    def __matmul__(self, vector: Floats) -> Floats:
        return np.asarray(np.add.reduceat(self.values * vector[self.columns], self.offsets[:-1]))

    def components(self) -> Indices:
        """For each row of a symmetric matrix, the lowest row that a chain of entries connects it to."""
        lowest = np.arange(len(self.offsets) - 1)
        while True:
            nearby = np.minimum.reduceat(lowest[self.columns], self.offsets[:-1])
            if np.array_equal(nearby, lowest):
                return lowest
            # Whole trees of rows are joined at their roots and then flattened, so that few passes are needed.
            np.minimum.at(lowest, lowest.copy(), nearby)
            while not np.array_equal(lowest, lowest[lowest]):
                lowest = lowest[lowest]


def matches(wanted: Indices, listed: Indices) -> tuple[Indices, Indices]:
    """All pairs of places i and j with ``wanted[i] == listed[j]``, in rising order of i."""
    order = np.argsort(listed, kind="stable")
    first = np.searchsorted(listed[order], wanted, "left")
    counts = np.searchsorted(listed[order], wanted, "right") - first
    return np.repeat(np.arange(len(wanted)), counts), order[np.repeat(first, counts) + points_within(counts)]


def sums_at(places: Indices, values: Floats, count: int) -> Floats:
    """Adds each value, or each row of values, to its place among ``count``."""
    if values.ndim > places.ndim:
        return np.column_stack([sums_at(places, part, count) for part in np.moveaxis(values, -1, 0)])
    return np.asarray(np.bincount(places.ravel(), values.ravel(), count), np.float64)
