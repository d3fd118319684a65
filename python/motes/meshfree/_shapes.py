"""Clouds for simple shapes."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments
from .._arguments import Floats, must_be
from ._cloud import Cloud, points_within, require_memory_for, unit_rows

_FACES = (("left", "right"), ("bottom", "top"), ("back", "front"))

# The radius of a small hole, in spacings, and the angle between two points of a ring about it.
_SMALL, _MOST_TURN = 4.5, 2 * np.pi / 48


def rectangle(spacing: float, extent: ArrayLike = (0, 1, 0, 1), *, jitter: float = 0.0, seed: int | None = 0) -> Cloud:
    """A lattice on a rectangle, with the parts ``"left"``, ``"right"``, ``"bottom"`` and ``"top"``.

    Parameters
    ----------
    spacing : float
        Adjusted a little along each axis, so that it fits.
    extent : (x_min, x_max, y_min, y_max)
    jitter : float
        Each interior point moves at random by up to this share of a spacing along each axis; below 0.5.
    seed : int or None
        The same seed gives the same cloud.

    Returns
    -------
    Cloud
    """
    return _lattice(spacing, _arguments.extent("extent", extent, 2), jitter, seed)


def box(spacing: float, extent: ArrayLike = (0, 1, 0, 1, 0, 1), *, jitter: float = 0.0, seed: int | None = 0) -> Cloud:
    """A lattice in a box. Its parts are those of `rectangle`, and ``"back"`` and ``"front"`` at z_min and z_max.

    Parameters
    ----------
    spacing, jitter, seed
        As for `rectangle`.
    extent : (x_min, x_max, y_min, y_max, z_min, z_max)

    Returns
    -------
    Cloud
    """
    return _lattice(spacing, _arguments.extent("extent", extent, 3), jitter, seed)


def disc(spacing: float, radius: float = 1.0, center: ArrayLike = (0, 0), *, inner_radius: float = 0.0) -> Cloud:
    """Rings of points on a disc or an annulus, with the parts ``"outer"`` and, if it has a hole, ``"inner"``.

    Parameters
    ----------
    spacing, radius : float
    center : (x, y)
    inner_radius : float
        Of the hole. The spacing falls towards a small one.

    Returns
    -------
    Cloud
    """
    spacing, radius = _arguments.positive("spacing", spacing), _arguments.positive("radius", radius)
    middle, hole = _arguments.array("center", center, (2,)), _arguments.non_negative("inner_radius", inner_radius)
    if hole >= radius:
        raise ValueError(must_be("inner_radius", f"below the radius, {radius:g}", inner_radius))
    require_memory_for(np.pi * (radius + hole) / spacing * max((radius - hole) / spacing, 3))
    radii, around = _rings(hole, radius, spacing)
    counts = np.where(radii > 0, np.maximum(np.rint(around), 6), 1).astype(np.int64)
    ring = np.repeat(np.arange(len(radii)), counts)
    angles = 2 * np.pi * (points_within(counts) + ring % 2 / 2) / counts[ring]
    outward = np.column_stack([np.cos(angles), np.sin(angles)])
    outer, inner = ring == len(radii) - 1, (ring == 0) & (hole > 0)
    return Cloud(middle + radii[ring, None] * outward, outward * (1.0 * outer - inner)[:, None],
                 {"outer": outer, "inner": inner} if hole else {"outer": outer})


def _rings(hole: float, radius: float, spacing: float) -> tuple[Floats, Floats]:
    """Their radii, and the spacings around each. About a small hole the radii grow geometrically."""
    spacing = min(spacing, 10 * radius)
    is_small = 0 < hole < _SMALL * spacing
    knee = min(spacing / _MOST_TURN, radius) if is_small else hole
    inner = (np.log(knee) - np.log(hole)) / _MOST_TURN if is_small else 0
    whole = inner + (radius - knee) / spacing
    places = np.linspace(0, whole, max(round(whole), 2) + 1)
    radii = np.where(places < inner, knee * np.exp(_MOST_TURN * np.minimum(places - inner, 0)),
                     knee + (places - inner) * spacing)
    radii[[0, -1]] = hole, radius
    return radii, 2 * np.pi * np.maximum(radii / spacing, is_small / _MOST_TURN)


def _lattice(spacing: Any, extent: Floats, jitter: Any, seed: Any) -> Cloud:
    spacing, jitter = _arguments.positive("spacing", spacing), _arguments.non_negative("jitter", jitter)
    if jitter >= 0.5:
        raise ValueError(must_be("jitter", "below 0.5", jitter))
    random, low, high = _arguments.generator(seed), extent[::2], extent[1::2]
    with np.errstate(over="ignore"):
        cells = np.maximum(np.rint((high - low) / spacing), 2)
        require_memory_for(float(np.prod(cells + 1)))
    indices = np.indices([int(count) + 1 for count in cells[::-1]]).reshape(len(cells), -1)[::-1].T
    first, last = indices == 0, indices == cells
    shares = (indices + random.uniform(-jitter, jitter, indices.shape) * ~(first | last).any(axis=1)[:, None]) / cells
    return Cloud(np.ascontiguousarray(np.where(last, high, low + shares * (high - low))), unit_rows(1.0 * last - first),
                 {name: mask[:, axis].copy() for axis in range(len(cells))
                  for name, mask in zip(_FACES[axis], (first, last))})
