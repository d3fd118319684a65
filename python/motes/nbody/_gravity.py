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
_USUAL_TOL = 1e-6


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
    force_tol: float | None = None

    @staticmethod
    def parse(softening: Any, G: Any, method: Any, theta: Any, precision: Any, tol: Any = None,
              tol_name: str = "tol") -> Gravity:
        method = _arguments.choice("method", method, abi.GRAVITY_METHODS)
        if theta is not None:
            if method != "tree":
                raise ValueError(must_be("theta", f"left out with {method!r}, as only 'tree' has one", theta))
            if not 0 <= _arguments.real("theta", theta) <= 1:
                raise ValueError(must_be("theta", "from 0 to 1", theta))
        if tol is not None:
            if not 1e-9 <= (tol := _arguments.real(tol_name, tol)) <= 1e-3:
                raise ValueError(must_be(tol_name, "from 1e-9 to 0.001", tol))
            if method != "fmm":
                raise ValueError(must_be(tol_name, f"left out with {method!r}, as only 'fmm' has one", tol))
        return Gravity(_arguments.non_negative("softening", softening), _arguments.non_negative("G", G), method,
                       None if method != "tree" else _usual_theta() if theta is None else float(theta),
                       _arguments.choice("precision", precision, _PRECISIONS),
                       (tol or _USUAL_TOL) if method == "fmm" else None)

    @staticmethod
    def restore(keywords: dict[str, Any]) -> Gravity:
        softening, G, method, theta, precision = (keywords[name] for name in Gravity._fields[:-1])
        return Gravity.parse(softening, G, method, theta, precision, keywords.get("force_tol"))

    def keywords(self) -> dict[str, Any]:
        """Those of `simulate`."""
        return {name: value for name, value in self._asdict().items() if name != "force_tol" or value}

    def native(self) -> abi.Gravity:
        return abi.Gravity(self.G, self.softening, _usual_theta() if self.force_tol else self.theta or 0,
                           abi.GRAVITY_METHODS.index(self.method), abi.PRECISIONS.index(self.precision),
                           self.force_tol or 0)

    def work(self, count: int) -> float:
        """At most this, for one evaluation."""
        return (count + 16) ** 2 * PAIR

    def working_bytes(self, count: int, arrays: int) -> int:
        """Beside the arguments and the result, for a call that holds so many vectors for each body."""
        return count * (24 * arrays + {"direct": 50, "tree": 250, "fmm": 400}[self.method])


def checked_bodies(positions: Any, masses: Any) -> tuple[Floats, Floats]:
    places = _arguments.array("positions", positions, (None, 3), (None, 2))
    weights = _arguments.one_each("masses", masses, len(places))
    _arguments.require_all("masses", weights, weights >= 0, "zero or more")
    return places, weights


def in_space(vectors: Floats) -> Floats:
    """Plane vectors get z = 0."""
    if vectors.shape[-1] == 3:
        return vectors
    padded = np.zeros((*vectors.shape[:-1], 3))
    padded[..., :2] = vectors
    return padded
