"""The outlines of a plot's dots, where the boundary cuts them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats

_RAYS = np.exp(2j * np.pi * np.arange(24) / 24)


def clipped_dots(points: Floats, normals: Floats, radii: Floats) -> tuple[NDArray[Any], Floats]:
    """The dots that reach the boundary, the largest first, and their corners.

    Each ray from a dot's centre ends where it leaves through the tangent of a near point of the boundary.
    """
    places, outward = points @ [1, 1j], normals @ [1, 1j]
    by_x = np.argsort(places.real)
    xs = places.real[by_x]
    cut: list[NDArray[Any]] = [np.empty(0, np.intp)]
    lengths: list[Floats] = [np.empty((0, len(_RAYS)))]
    for wall in np.flatnonzero(outward):
        near = by_x[slice(*np.searchsorted(xs, places[wall].real + np.array([-2.5, 2.5]) * radii[wall]))]
        near = near[abs(places[near] - places[wall]) < 2.5 * radii[wall]]

        # Turned so that the wall's normal is the real axis. A point of the boundary looks from just inside it.
        starts = ((places[near] - 1e-3 * radii[near] * outward[near] - places[wall]) / outward[wall])[:, None]
        rays = _RAYS / outward[wall]
        reach = -starts.real / np.maximum(rays.real, 1e-9)
        low, high = _ends((places[near] - places[wall]) / outward[wall], outward[near] / outward[wall])
        hits = starts.imag + reach * rays.imag
        leaves = (reach > 0) & (reach < radii[near, None]) & (hits > 1.0001 * low) & (hits < 1.0001 * high)
        cut.append(near[leaves.any(axis=1)])
        lengths.append(np.where(leaves, reach, np.inf)[leaves.any(axis=1)])
    dots, numbers = np.unique(np.concatenate(cut), return_inverse=True)
    reach = np.repeat(radii[dots, None], len(_RAYS), axis=1)
    np.minimum.at(reach, numbers, np.concatenate(lengths))
    order = np.argsort(-radii[dots], kind="stable")
    corners = (places[dots, None] + reach * _RAYS)[order]
    return dots[order], np.stack([corners.real, corners.imag], axis=-1)


def _ends(offsets: NDArray[Any], normals: NDArray[Any]) -> tuple[float, float]:
    """A tangent reaches to the next point of its own face, each way. A sharp corner has none."""
    along = offsets.imag[(normals != 0) & (normals.real > -0.5) & (abs(offsets.real) < 0.6 * abs(offsets))]
    return max(along[along < 0], default=0), min(along[along > 0], default=0)
