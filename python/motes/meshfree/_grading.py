"""A polygon needs a finer spacing at small holes, their corners, short sides, thin parts and the roots of fins.

The unit of length is the largest spacing. The constants were chosen by trial.
"""

from __future__ import annotations

import numpy as np

from .._arguments import Floats
from ._asked_spacing import AskedSpacing
from ._outline import Integers, Mask, Outline, Pieces
from ._spacing_field import Spaced, SpacingField, require_memory_to_grade

# A feature is graded only if it needs less than this share of the asked spacing. A plain lattice serves the others.
_WORTH_GRADING = 0.7

# A round hole gets about 48 points. The sharpness of a corner is its reentrant turn, in units of this angle.
_TURN_PER_POINT = 2 * np.pi / 48

# A convex corner counts as this sharp, so that the spacing beside a short side is at most twice its length.
_LEAST_SHARPNESS = 0.5

# A corner that turns by more than 120 degrees is graded like one that turns by just so much.
_MOST_SHARPNESS = 16

# However sharp its corners are, a short side asks for no more points than this along its length.
_MOST_POINTS_ON_A_SIDE = 12

# A side of the outer loop is short if it has fewer spacings than this.
_SHORT_SIDE = 4

# A corner is the root of a fin or a notch if it is sharper than the first number, and a side near it is shorter than
# the second number's share of the polygon's size. The spacing there is that side's length divided by the third.
_ROOT_SHARPNESS = 6
_SMALL_FIN = 0.2
_POINTS_ACROSS_A_ROOT = 64

# A thin part gets the first number of spacings across it, which stencils of order 4 need. Where that would take less
# than the second number's share of the asked spacing, order 2 is accurate enough, and the third number will do.
_POINTS_ACROSS = 6
_FINEST_FOR_ORDER_4 = 1 / 8
_LEAST_POINTS_ACROSS = 3

# A wedge is thin all the way to its tip. Grading stops when the sides that remain too coarse are this many spacings
# long in all.
_LEAST_TIP = 0.02

# A thin part gets less than this share of the asked spacing only if it needs fewer points than the second number. A
# wedge's tip usually does, and a long hairline does not.
_FINEST_CHANNEL = 1 / 64
_MOST_FINER_POINTS = 3000


def graded_spacing(asked: AskedSpacing) -> SpacingField:
    """The spacing that the caller and the polygon's features ask for."""
    return SpacingField(Spaced.joined([asked.inside(), _demands_of_corners(asked), _demands_of_sides(asked)]))


def _demands_of_corners(asked: AskedSpacing) -> Spaced:
    """The gradient of a solution is singular at a reentrant corner, which matters most on a small feature."""
    outline = asked.outline
    spacings = asked.at_corners()
    sharpness = _sharpness(outline)
    shorter_side = np.minimum(outline.lengths, outline.lengths[outline.before])
    is_on_small_feature = (sharpness > 1) & ((outline.loop_of > 0) | (shorter_side < _SHORT_SIDE * spacings))

    # The width of a fin is the length of its tip, which is the second side from its root.
    second_sides = np.minimum(outline.lengths[outline.before[outline.before]], outline.lengths[outline.after])
    width = np.minimum(shorter_side, second_sides)
    is_root = (sharpness > _ROOT_SHARPNESS) & (width < _SMALL_FIN * outline.size.max())

    needed = np.minimum(np.where(is_on_small_feature, shorter_side / sharpness**2, np.inf),
                        np.where(is_root, width / _POINTS_ACROSS_A_ROOT, np.inf))
    return Spaced(outline.starts, _finer_of(spacings, np.maximum(needed, asked.finest)))


def _demands_of_sides(asked: AskedSpacing) -> Spaced:
    """Halve the sides again and again, until each piece is no longer than the spacing that is needed at its middle."""
    outline = asked.outline
    pieces = outline.sides_in_pieces(1)
    while True:
        lengths = outline.lengths_of(pieces)
        spacings = asked.on_sides(pieces.side, pieces.middle)
        for_side = np.maximum(_needed_by_short_sides(outline, pieces.side, spacings), asked.finest)
        spacings_on_side = _finer_of(spacings, for_side)
        for_thin_part = np.maximum(_needed_by_thin_parts(outline, pieces, spacings), asked.finest)
        spacings_across = _finer_of(spacings, for_thin_part)
        _require_memory_along_sides(lengths, spacings_on_side)

        is_too_long = (lengths > spacings_on_side) | _is_worth_halving(lengths / spacings, lengths > spacings_across)
        if not is_too_long.any():
            break
        pieces = pieces.halved(is_too_long)

    # Where the halving has stopped short of what a thin part needs, the piece's own length stands for that need.
    spacings_across = np.maximum(spacings_across, lengths)
    return Spaced(outline.middles_of(pieces), np.minimum(spacings_on_side, spacings_across))


def _require_memory_along_sides(lengths: Floats, spacings: Floats) -> None:
    """The lesser of two neighbouring pieces' counts is taken, since a spacing may be tiny at one point alone."""
    counts = np.where(spacings < 1, lengths / spacings, 0)
    on_sides = np.minimum(counts[1:], counts[:-1]).sum()
    require_memory_to_grade(float(on_sides))


def _needed_by_short_sides(outline: Outline, side: Integers, spacings: Floats) -> Floats:
    """The sides of a hole, and short sides of the outer loop, get as many points as their sharper end asks for."""
    sharpness = _sharpness(outline)
    points = np.minimum(np.maximum(sharpness, sharpness[outline.after]), _MOST_POINTS_ON_A_SIDE)
    lengths = outline.lengths[side]
    is_small = (outline.loop_of[side] > 0) | (lengths < _SHORT_SIDE * spacings)
    return np.where(is_small, lengths / points[side], np.inf)


def _needed_by_thin_parts(outline: Outline, pieces: Pieces, spacings: Floats) -> Floats:
    thickness = outline.thickness(pieces.side, pieces.middle, _POINTS_ACROSS)
    return np.clip(_FINEST_FOR_ORDER_4 * spacings, thickness / _POINTS_ACROSS, thickness / _LEAST_POINTS_ACROSS)


def _is_worth_halving(lengths: Floats, is_thin: Mask) -> Mask:
    """Which of the pieces that are too long for a thin part to halve. The lengths are in asked spacings."""
    if lengths[is_thin].sum() <= _LEAST_TIP:
        return np.zeros_like(is_thin)
    is_very_fine = lengths <= _FINEST_CHANNEL
    if np.count_nonzero(is_thin & is_very_fine) >= _MOST_FINER_POINTS:
        return is_thin & ~is_very_fine
    return is_thin


def _sharpness(outline: Outline) -> Floats:
    return np.clip(-outline.turns() / _TURN_PER_POINT, _LEAST_SHARPNESS, _MOST_SHARPNESS)


def _finer_of(asked: Floats, needed: Floats) -> Floats:
    return np.where(needed < _WORTH_GRADING * asked, needed, asked)
