"""The arguments that all N-body functions share."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np

from .. import _arguments
from .._arguments import Floats, must_be
from .._native import abi, library
from .._native.compute import PAIR

_PRECISIONS = ("double", "single")


@functools.cache
def _usual_theta() -> float:
    defaults = abi.Gravity()
    library.call("nbody_defaults", defaults)
    return float(defaults.theta)


class Gravity(NamedTuple):
    """The law, and how it is evaluated. The fields are named like the keywords."""

    softening: float
    G: float
    method: str
    theta: float | None
    precision: str

    @staticmethod
    def parse(softening: Any, G: Any, method: Any, theta: Any, precision: Any) -> Gravity:
        method = _arguments.choice("method", method, abi.GRAVITY_METHODS)
        if theta is not None:
            if method != "tree":
                raise ValueError(must_be("theta", f"left out with {method!r}, as only 'tree' has one", theta))
            if not 0 <= _arguments.real("theta", theta) <= 1:
                raise ValueError(must_be("theta", "from 0 to 1", theta))
        return Gravity(_arguments.non_negative("softening", softening), _arguments.non_negative("G", G), method,
                       None if method != "tree" else _usual_theta() if theta is None else float(theta),
                       _arguments.choice("precision", precision, _PRECISIONS))

    def native(self) -> abi.Gravity:
        return abi.Gravity(self.G, self.softening, self.theta or 0, abi.GRAVITY_METHODS.index(self.method),
                           abi.PRECISIONS.index(self.precision))

    def work(self, count: int) -> float:
        """At most this, for one evaluation."""
        return (count + 16) ** 2 * PAIR

    def working_bytes(self, count: int, arrays: int) -> int:
        """Beside the arguments and the result, for a call that holds so many vectors for each body."""
        return count * (24 * arrays + (250 if self.method == "tree" else 50))


def checked_bodies(positions: Any, masses: Any) -> tuple[Floats, Floats]:
    places = _arguments.array("positions", positions, (None, 3), (None, 2))
    weights = _arguments.array("masses", masses, (len(places),))
    _arguments.require_all("masses", weights, weights >= 0, "zero or more")
    return places, weights


def in_space(vectors: Floats) -> Floats:
    """Plane vectors get z = 0."""
    if vectors.shape[-1] == 3:
        return vectors
    padded = np.zeros((*vectors.shape[:-1], 3))
    padded[..., :2] = vectors
    return padded
