"""Nested lattices within a polygon, each half as wide as the last. The unit of length is the coarsest spacing."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from ._cloud import points_within, require_memory_for
from ._outline import Outline

# A lattice's points stay this many of its spacings away from the boundary.
_CLEARANCE = 0.6

# A finer lattice reaches this many of the coarser one's spacings beyond what asks for it.
_MARGIN = 6

# The spacings across a thin part, the finest that a long one gets, and how much of a wedge's tip is left as it is.
_ACROSS, _THINNEST, _LEAST_TIP = 3, 1 / 64, 0.02

# A side of the outer loop is a small feature below this length.
_SHORT = 4

# Below this share of the polygon's size a fin or a notch is small, and the corners at its root get finer lattices.
_SMALL = 0.2

_MOST_LEVELS = 24

_STEPS = range(-_MARGIN, _MARGIN + 1)
_AROUND = np.array([complex(i, j) for i in _STEPS for j in _STEPS if i * i + j * j <= _MARGIN**2 + 1])


class Grading:
    """Cuts the sides into pieces, each of one ``side`` from the share ``first``, and fills the rest.

    A lattice's point is a complex number of whole parts, in that lattice's spacing.
    """

    def __init__(self, outline: Outline) -> None:
        self._outline = outline
        counts = np.maximum(np.rint(outline.lengths), 1).astype(np.int64)
        self.side = np.repeat(np.arange(len(counts)), counts)
        self.first, self._share = points_within(counts) / counts[self.side], 1 / counts[self.side]

        # For each lattice but the finest, its points about which the next takes over.
        self._refined: list[NDArray[Any]] = []
        while len(self._refined) < _MOST_LEVELS and self._refine(0.5 ** len(self._refined)):
            pass

    def fill(self, size: Floats) -> Floats:
        """The points within a polygon of this width and height."""
        lattice = (np.arange(int(size[0]) + 1) + 1j * np.arange(int(size[1]) + 1)[:, None]).ravel()
        found = []
        for level in range(len(self._refined) + 1):
            spacing, finer = 0.5**level, (self._refined[level:] or [lattice[:0]])[0]
            kept = lattice[~_among(lattice, np.concatenate([finer, self._touched(spacing)]))]
            points = spacing * np.column_stack([kept.real, kept.imag])
            found.append(points[self._outline.contains(points, 1e-7 * spacing)])
            lattice = _finer(finer)
        return np.concatenate(found)

    def _refine(self, spacing: float) -> bool:
        """Add the lattice of half this spacing where it is wanted, and halve the pieces there."""
        outline = self._outline
        middle = self.first + self._share / 2
        places = np.round(outline.at(self.side, middle) @ [1, 1j] / spacing)
        by_sides, by_corners = self._wanted()
        thin = places[outline.thickness(self.side, middle, _ACROSS * spacing) < 0.7 * _ACROSS * spacing]

        # A wedge's thin part halves with each lattice, and a channel's does not.
        follows_thin = len(thin) * spacing > _LEAST_TIP and (spacing > _THINNEST or len(thin) < 3000)
        corners = np.round(outline.starts[by_corners < 0.7 * spacing] @ [1, 1j] / spacing)
        sources = np.unique(np.r_[places[by_sides[self.side] < 0.7 * spacing], corners, thin if follows_thin else []])
        if not len(sources):
            return False
        require_memory_for(30.0 * len(sources))
        self._refined.append(np.unique(sources[:, None] + _AROUND))
        halved = _among(places, self._refined[-1]) & (self._share * outline.lengths[self.side] > 0.7 * spacing)
        piece = np.repeat(np.arange(len(halved)), 1 + halved)
        self.side, self._share = self.side[piece], (self._share / (1 + halved))[piece]
        self.first = self.first[piece] + points_within(1 + halved.astype(np.int64)) * self._share
        return True

    def _wanted(self) -> tuple[Floats, Floats]:
        """The spacing along each side, and at its start. The gradient is singular at a reentrant corner."""
        sharpness, lengths = np.clip(-self._outline.turns() / (2 * np.pi / 48), 0.5, 16), self._outline.lengths
        shorter = np.minimum(lengths, lengths[self._outline.before])
        matters = (sharpness[0] > 1) & (self._outline.is_of_hole | (shorter < _SHORT))
        earlier = self._outline.before
        feature = np.minimum(shorter, np.minimum(lengths[earlier[earlier]], lengths[np.argsort(earlier)]))
        is_root = (sharpness[0] > 6) & (feature < _SMALL * np.ptp(self._outline.starts, axis=0).max())
        return (np.where(self._outline.is_of_hole | (lengths < _SHORT), lengths / np.minimum(sharpness.max(axis=0), 12),
                         np.inf),
                np.where(matters, shorter / sharpness[0] ** 2, np.where(is_root, feature / 64, np.inf)))

    def _touched(self, spacing: float) -> NDArray[Any]:
        """The points of a lattice that are too near the sides."""
        lengths = self._share * self._outline.lengths[self.side] / spacing
        counts = np.where(lengths < 8, np.ceil(8 * lengths), 0).astype(np.int64)
        piece = np.repeat(np.arange(len(counts)), counts)
        shares = self.first[piece] + points_within(counts) / counts[piece] * self._share[piece]
        marks = self._outline.at(self.side[piece], shares)[:, None] @ [1, 1j] / spacing
        near = np.floor(marks.real) + 1j * np.floor(marks.imag) + [0, 1, 1j, 1 + 1j]
        return np.asarray(near[abs(near - marks) < _CLEARANCE])


def _finer(points: NDArray[Any]) -> NDArray[Any]:
    """The next lattice's points that take their place: those between two or four of them, and themselves."""
    found = [2 * points]
    for step in (1, 1j, 1 + 1j):
        corners = [points + part for part in {step.real, 1j * step.imag, step}]
        found.append((2 * points + step)[np.all([_among(corner, points) for corner in corners], axis=0)])
    return np.concatenate(found)


def _among(points: NDArray[Any], others: NDArray[Any]) -> NDArray[np.bool_]:
    if not len(others):
        return np.zeros(len(points), bool)
    known = np.unique(others)
    return np.asarray(known[np.minimum(np.searchsorted(known, points), len(known) - 1)] == points)
