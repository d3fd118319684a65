"""Pairs of points that are close, in a cloud whose spacing varies widely but smoothly."""

from __future__ import annotations

import numpy as np

from .._arguments import Floats
from . import _nodes
from ._cloud import points_within
from ._nodes import ROW
from ._outline import Integers
from ._spacing_field import Spaced

# Points share a search if their spacings differ by less than this factor.
_SPACINGS_IN_A_CLASS = 1.5

# The spacings of two close points differ by less than this factor.
_SPACINGS_IN_A_PAIR = 1.3


def close_pairs(centres: Spaced, others: Spaced, reach: float) -> tuple[Integers, Integers]:
    """The indices of each centre and each other point that is within `reach` of the centre's spacings from it."""
    classes = np.floor(np.log(centres.spacings) / np.log(_SPACINGS_IN_A_CLASS))
    found_centres = [np.empty(0, np.int64)]
    found_others = [np.empty(0, np.int64)]
    for number in np.unique(classes):
        members = np.flatnonzero(classes == number)
        spacings = centres.spacings[members]
        candidates = np.flatnonzero((others.spacings > spacings.min() / _SPACINGS_IN_A_PAIR)
                                    & (others.spacings < spacings.max() * _SPACINGS_IN_A_PAIR))
        centre, other = _pairs_within(centres.points[members], others.points[candidates], reach * spacings)
        found_centres.append(members[centre])
        found_others.append(candidates[other])
    return np.concatenate(found_centres), np.concatenate(found_others)


def _pairs_within(centres: Floats, others: Floats, radii: Floats) -> tuple[Integers, Integers]:
    """Sort the others into square cells as wide as the largest radius, and search the nine cells about each centre."""
    own_cells = _nodes.cells_of(centres, radii.max())[0]
    cells = _nodes.cells_of(others, radii.max())[0]
    order = np.argsort(cells, kind="stable")
    cells = cells[order]
    x = others[order, 0]
    y = others[order, 1]
    found_centres = []
    found_others = []
    for row in (-ROW, 0, ROW):
        # The three cells of a row follow each other in the sorted order.
        firsts = np.searchsorted(cells, own_cells + row - 1)
        counts = np.searchsorted(cells, own_cells + row + 2) - firsts
        other = np.repeat(firsts, counts) + points_within(counts)
        squares = (x[other] - np.repeat(centres[:, 0], counts))**2 + (y[other] - np.repeat(centres[:, 1], counts))**2
        close = np.flatnonzero(squares < np.repeat(radii**2, counts))
        found_centres.append(np.repeat(np.arange(len(centres)), counts)[close])
        found_others.append(order[other[close]])
    return np.concatenate(found_centres), np.concatenate(found_others)
