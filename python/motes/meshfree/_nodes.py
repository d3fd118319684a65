"""Nodes of a square lattice, of which only some are kept.

A node is known by its key, which is one integer for its column and its row. Sorted keys can be searched quickly, and
adding two keys adds their columns and their rows.
"""

from __future__ import annotations

import numpy as np

from .._arguments import Floats
from ._outline import Integers, Mask

# The difference between the keys of a node and of the one above it.
ROW = 1 << 32

# A lattice may have this many steps across a polygon, so that the keys of nodes well beyond it still fit in 64 bits.
MOST_STEPS = 1 << 29


def keys_of(columns: Integers, rows: Integers) -> Integers:
    return np.asarray(columns + ROW * rows)


def columns_and_rows(keys: Integers) -> tuple[Integers, Integers]:
    rows = (keys + ROW // 2) // ROW
    return keys - ROW * rows, rows


def places_of(keys: Integers, step: float) -> Floats:
    return np.asarray(step * np.column_stack(columns_and_rows(keys)))


def cells_of(points: Floats, step: float) -> tuple[Integers, Floats]:
    """The key of the lower left corner of each point's cell, and the point's offset from that corner, in steps."""
    in_steps = points / step
    corners = np.floor(in_steps)
    columns, rows = corners.astype(np.int64).T
    return keys_of(columns, rows), in_steps - corners


def covering(size: Floats, step: float) -> Integers:
    """The sorted keys of all nodes from the origin up to this width and height."""
    columns, rows = (np.arange(int(length / step) + 1, dtype=np.int64) for length in size)
    return keys_of(columns, rows[:, None]).ravel()


def find(wanted: Integers, keys: Integers) -> tuple[Integers, Mask]:
    """Where each wanted key is among some sorted keys, and whether it is there at all."""
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return places, keys[places] == wanted
