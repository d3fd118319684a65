"""Particles from a field of vorticity."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments
from .._arguments import Floats
from .._errors import warn
from .._memory import require_memory

_UNIT_SQUARE = (0, 1, 0, 1)

# Vorticity on the edge above this share of the largest goes on beyond it.
_CUT = 1e-2


def patch(vorticity: Callable[..., Any] | float, spacing: float, extent: ArrayLike = _UNIT_SQUARE, *,
          cutoff: float = 0.0) -> tuple[Floats, Floats]:
    """Fill a patch with particles, one on each node of a lattice where there is vorticity.

    Parameters
    ----------
    vorticity : callable or float
        Is given the arrays x and y.
    spacing : float
        Of the lattice, whose first node is the extent's lower left corner. Half a cell of the grid serves well.
    extent : (x_min, x_max, y_min, y_max)
    cutoff : float
        Nodes whose vorticity is no more than this share of the largest are left out.

    Returns
    -------
    positions : ndarray, shape (n, 2)
    circulations : ndarray, shape (n,)
        The vorticity times the spacing squared.

    Warns
    -----
    motes.AccuracyWarning
        If `extent` is left out, and the unit square cuts the vorticity off or holds none of it.
    """
    spacing, limits = _arguments.positive("spacing", spacing), _arguments.extent("extent", extent, 2)
    cutoff = _arguments.non_negative("cutoff", cutoff)
    counts = [min(float(limits[axis + 1] - limits[axis]) / spacing, 1e15) + 1 + 1e-9 for axis in (0, 2)]
    require_memory(f"a lattice of {counts[0] * counts[1]:.3g} nodes", int(80 * counts[0] * counts[1]),
                   lambda _: "raise the spacing")
    x, y = (np.minimum(low + spacing * np.arange(int(count)), high)
            for low, high, count in zip(limits[::2], limits[1::2], counts))
    points = np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x))])
    values = _arguments.sample("vorticity", vorticity, points)
    largest = float(np.abs(values).max())
    _arguments.real("vorticity * spacing**2", largest * spacing * spacing)
    if extent is _UNIT_SQUARE and callable(vorticity):
        _warn_if_cut(np.abs(values).reshape(len(y), len(x)), cutoff)
    kept = np.abs(values) > cutoff * largest
    return points[kept], values[kept] * spacing * spacing


def _warn_if_cut(sizes: Floats, cutoff: float) -> None:
    """The last nodes may stop short of the edge, so the vorticity there is extrapolated."""
    advice = "give extent=(x_min, x_max, y_min, y_max)"
    if not sizes.any():
        warn(f"no node in the default extent, the unit square, has vorticity; {advice}, or a finer spacing")
        return
    edges = [edge for rows in (sizes, sizes.T) for edge in (rows[0], np.minimum(rows[-1], 2 * rows[-1] - rows[-2:][0]))]
    if max(edge.max() for edge in edges) > max(_CUT, cutoff) * sizes.max():
        warn(f"the default extent, the unit square, cuts the vorticity off at its edge; {advice}")


def two_patches(spacing: float = 1 / 256) -> tuple[Floats, Floats]:
    """Two discs of vorticity 1 and radius 0.12, at (0.5, 0.375) and (0.5, 0.625). They have merged by t = 12.5.

    Parameters
    ----------
    spacing : float
        As for `patch`.

    Returns
    -------
    positions, circulations
        As from `patch`.
    """
    return patch(lambda x, y: np.hypot(x - 0.5, np.abs(y - 0.5) - 0.125) <= 0.12, spacing, [0, 1, 0, 1])
