"""How far apart the particles of a patch are, and whether they are still a lattice."""

from __future__ import annotations

import numpy as np

from .._arguments import Floats
from .._errors import warn

# Fewer particles stand for point vortices.
_LEAST_PATCH = 100

# Half of some particles cannot be a cell apart if each has less than this share of a cell's area.
_LEAST_ROOM_IN_CELLS = 0.4


def spacing_of(places: Floats) -> float:
    """The usual distance to a nearest neighbour; 0 for so few that they stand for points."""
    return float(np.median(_nearest_distances(places))) if len(places) >= _LEAST_PATCH else 0


def has_sheared(start: Floats, now: Floats) -> bool:
    """Whether the particles began as a lattice, and many have since come much closer to a neighbour."""
    if len(start) < _LEAST_PATCH:
        return False
    low, high = np.quantile(_nearest_distances(start), [0.1, 0.9])
    return bool(high < 1.01 * low and np.quantile(_nearest_distances(now), 0.1) < 0.6 * low)


def warn_if_sparse(start: Floats, end: Floats, cell: float) -> None:
    """A sheared lattice stands for a smooth patch only while its particles overlap."""
    # Measuring the spacing takes long among very many particles. But if their box has less room for each than a share
    # of a cell, then most of them must be closer than a cell to a neighbour.
    room = (np.ptp(start[:, 0]) + cell) * (np.ptp(start[:, 1]) + cell) / len(start) if len(start) else 0
    if room < _LEAST_ROOM_IN_CELLS * cell**2:
        return
    spacing = spacing_of(start)
    if spacing > 1.05 * cell and has_sheared(start, end):
        warn(f"the particles began {spacing:.2g} apart, but the cells and the core are only {cell:.2g} wide, so the "
             "patch has turned grainy; use a coarser grid or a finer spacing, with two spacings to a cell")


def _nearest_distances(places: Floats) -> Floats:
    drawn = places[np.random.default_rng(0).integers(len(places), size=25)]
    return np.array([np.partition(np.hypot(*(places - place).T), 1)[1] for place in drawn])
