"""Which body orbits what, in the Jacobi or the heliocentric frame."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _arguments, _systems
from .._arguments import Floats
from ._elements import FRAMES
from ._mergers import Remaining


class Hierarchy(NamedTuple):
    """The primary of each body after the first.

    Attributes
    ----------
    mu : shape (..., n - 1)
        G times the mass of the body and its primary together.
    shares : shape (..., n - 1)
        The share of its own orbit by which the body moves the primary of the next body.
    central : shape (..., 1)
        The index of the first body that remains. None if no body is gone.
    has_orbit : shape (..., n - 1)
        False for a body that is gone, and for the central one. None if no body is gone.
    """

    mu: Floats
    shares: Floats
    central: NDArray[Any] | None
    has_orbit: NDArray[np.bool_] | None

    @staticmethod
    def of_all(masses: Floats, G: Any, frame: Any) -> Hierarchy:
        return _checked(masses, masses[..., :1], G, frame, None, None)

    @staticmethod
    def of_remaining(remaining: Remaining, G: Any, frame: Any) -> Hierarchy:
        central = remaining.is_present.argmax(axis=-1)[..., None]
        is_later = np.arange(1, remaining.masses.shape[-1]) > central
        central_mass = np.take_along_axis(remaining.masses, central, axis=-1)
        return _checked(remaining.masses, central_mass, G, frame, central, remaining.is_present[..., 1:] & is_later)

    def relative(self, vectors: NDArray[Any]) -> Floats:
        """Each body's position or velocity relative to its primary's, with three components."""
        if self.central is None:
            origin = vectors[..., :1, :]
        else:
            origin = np.take_along_axis(vectors, self.central[..., None], axis=-2)
        relative = np.zeros((*vectors.shape[:-2], vectors.shape[-2] - 1, 3))
        np.subtract(vectors[..., 1:, :], origin, out=relative[..., :vectors.shape[-1]], dtype=np.float64)
        centre = np.zeros_like(relative[..., 0, :])
        for orbit in range(relative.shape[-2]):
            relative[..., orbit, :] -= centre
            centre += self.shares[..., orbit, None] * relative[..., orbit, :]
        return relative

    def filled(self, values: Floats, filler: float) -> Floats:
        """The values, with the filler for each body that has no orbit."""
        return values if self.has_orbit is None else np.where(self.has_orbit, values, filler)

    def require_positive(self, name: str, values: Floats, expected: str) -> None:
        """Name the first system in which an orbit's value is not finite and above zero."""
        _systems.require(name, self.filled(values, 1), values.ndim - 1, expected, lambda each: each > 0)


def _checked(masses: Floats, central_mass: Floats, G: Any, frame: Any, central: NDArray[Any] | None,
             has_orbit: NDArray[np.bool_] | None) -> Hierarchy:
    is_jacobi = _arguments.choice("frame", frame, FRAMES) == "jacobi"
    with np.errstate(over="ignore"):
        totals = masses.cumsum(axis=-1)[..., 1:] if is_jacobi else central_mass + masses[..., 1:]
        mu = _arguments.positive("G", G) * totals
    shares = np.zeros_like(totals)
    if is_jacobi:
        with np.errstate(invalid="ignore"):
            np.divide(masses[..., 1:], totals, out=shares, where=totals > 0)
    hierarchy = Hierarchy(mu, shares, central, has_orbit)
    hierarchy.require_positive("G times the mass of each orbit, its body's and its primary's,", mu,
                               "finite and above zero")
    return hierarchy
