"""The spacing that the caller of `polygon` asks for, which is a number or a function of x and y."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _arguments
from .._arguments import Floats
from . import _nodes
from ._cloud import require_memory_for
from ._nodes import ROW
from ._outline import Integers, Mask, Outline
from ._spacing_field import Spaced, require_memory_to_grade

# However large its values are, a function is sampled at least this often across the polygon.
_LEAST_SAMPLES = 128

# The error of a computed coordinate is below this share of the largest coordinate.
_ROUNDING = 4e-15

# No spacing is finer than this many times that error, so that neighbours remain distinct.
_LEAST_ROUNDINGS = 25

# The differences between the key of a node and those of the nine nodes about it.
_BLOCK = np.array([column + ROW * row for column in (-1, 0, 1) for row in (-1, 0, 1)])


class AskedSpacing:
    """Sets the frame in which the cloud is made, and gives the spacing in that frame.

    Attributes
    ----------
    origin, unit
        The frame's origin is the lower left corner of the box about the polygon. Its unit is the largest spacing.
    outline : Outline
        The polygon in that frame.
    finest : float
        The least spacing that the frame can hold.
    """

    def __init__(self, spacing: float | Callable[..., Any], loops: list[Floats]) -> None:
        self._spacing = spacing
        self._corners = np.concatenate(loops)
        self._rounding = _ROUNDING * float(np.abs(self._corners).max())
        self.origin = loops[0].min(axis=0)
        width, height = np.ptp(loops[0], axis=0).tolist()
        size = max(width, height)
        self.unit = min(self._largest(Outline(loops)) if callable(spacing) else spacing, size)
        require_memory_for(width / self.unit * height / self.unit + size / self.unit)
        self.outline = Outline([(loop - self.origin) / self.unit for loop in loops])
        self.finest = min(max(2 * size / _nodes.MOST_STEPS, _LEAST_ROUNDINGS * self._rounding) / self.unit, 1)

    def at_corners(self) -> Floats:
        return self._in_frame(self._values(self._corners))

    def on_sides(self, side: Integers, share: Floats) -> Floats:
        places = self.origin + self.unit * self.outline.at(side, share)
        return self._in_frame(self._values(self._moved_inside(places, self.outline.outward[side])))

    def inside(self) -> Spaced:
        """Samples of a function on ever finer lattices, until they are closer than the spacing that they give."""
        found = [Spaced(np.empty((0, 2)), np.empty(0))]
        if not callable(self._spacing):
            return found[0]
        step = 0.5 ** max(np.ceil(np.log2(_LEAST_SAMPLES / self.outline.size.max())), 0)
        keys = _nodes.covering(self.outline.size, step)
        while len(keys):
            keys = keys[_is_well_inside(self.outline, _nodes.places_of(keys, step), self._rounding / self.unit)]
            points = _nodes.places_of(keys, step)
            spacings = self._in_frame(self._values(self.origin + self.unit * points))
            require_memory_to_grade(_least_count(keys, spacings / step))
            is_resolved = spacings >= step
            found.append(Spaced(points[is_resolved], spacings[is_resolved]))
            keys = np.unique(2 * keys[~is_resolved] + _BLOCK[:, None])
            step /= 2
        return Spaced.joined(found)

    def _largest(self, outline: Outline) -> float:
        """The largest of a function's values on a coarse lattice and along the sides, all in the caller's units."""
        step = outline.size.max() / _LEAST_SAMPLES
        lattice = self.origin + _nodes.places_of(_nodes.covering(outline.size, step), step)
        lattice = lattice[_is_well_inside(outline, lattice, self._rounding)]

        # The lattice may miss a thin polygon altogether.
        pieces = outline.sides_in_pieces(step)
        on_sides = self._moved_inside(outline.middles_of(pieces), outline.outward[pieces.side])
        return float(self._values(np.vstack([self._corners, on_sides, lattice])).max())

    def _moved_inside(self, places: Floats, outward: Floats) -> Floats:
        """Rounding may put a place on a side just outside the polygon, where a function need not be valid."""
        return places - self._rounding * outward

    def _in_frame(self, spacings: Floats) -> Floats:
        return np.asarray(np.maximum(np.minimum(spacings, self.unit) / self.unit, self.finest))

    def _values(self, places: Floats) -> Floats:
        """The checked spacing at these places, all in the caller's units."""
        if not callable(self._spacing):
            return np.full(len(places), self._spacing)
        if len(places) == 0:
            return np.empty(0)
        returned = _arguments.evaluate("spacing", self._spacing, places)
        values = np.full(len(places), _arguments.real_array("spacing", returned, (len(places),), ()), float)
        is_valid = np.isfinite(values) & (values > 0)
        if not is_valid.all():
            x, y = places[is_valid.argmin()]
            raise ValueError(f"spacing must be finite and above zero throughout the polygon, but it is "
                             f"{values[is_valid.argmin()]:g} at x = {x:g}, y = {y:g}")
        return values


def _is_well_inside(outline: Outline, points: Floats, margin: float) -> Mask:
    """Whether each point would still be inside if rounding moved it by the margin."""
    shifts = margin * np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])
    return np.asarray(np.all([outline.contains(points + shift) for shift in shifts], axis=0))


def _least_count(keys: Integers, spacings: Floats) -> float:
    """About how many points these samples ask for at least. The spacings are in steps of the samples' lattice.

    The largest of three neighbouring samples counts, since a spacing may be tiny at one point or along one line alone.
    """
    largest = spacings
    for difference in (1, ROW):
        places, is_known = _nodes.find(keys + difference, keys)
        largest = np.maximum(largest, np.where(is_known, spacings[places], np.inf))

    # A lattice is sampled only where the spacing is below two of its steps, so there is a point for every four samples.
    return max(float((largest**-2.0).sum()), len(keys) / 4)
