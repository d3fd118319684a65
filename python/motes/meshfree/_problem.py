"""A checked problem, as the library takes it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _arguments
from .._arguments import Floats
from .._memory import require_memory
from .._native import abi
from .._storage import frozen, stored_array
from ._conditions import flatten


def checked_points(points: Any, name: str = "points") -> Floats:
    return _arguments.array(name, points, (None, 2), (None, 3))


def fill_ragged(count: int, each: int, bytes_each: int, fill: Callable[[NDArray[np.int64], int], None]) -> None:
    """Call a function that writes offsets and as many entries as fit, a second time if the first guess was short."""
    offsets = np.empty(count + 1, np.int64)
    require_memory(f"the lists of {count:,} points", count * (100 + each * bytes_each))
    fill(offsets, count * each)
    if offsets[-1] > count * each:
        require_memory(f"the {offsets[-1]:,} pairs of neighbours", int(offsets[-1]) * bytes_each)
        fill(offsets, int(offsets[-1]))


@dataclass(frozen=True)
class Problem:
    """``terms`` holds the rows a, b and value, with a column for each entry of ``where``."""

    points: Floats
    f: Floats
    c: Floats
    where: NDArray[np.int64]
    terms: Floats
    normals: Floats
    h: float | None

    @staticmethod
    def parse(points: Any, f: Any, boundary: Any, c: Any, h: Any) -> Problem:
        places = frozen(checked_points(points))
        return Problem(places, _arguments.sample("f", f, places), _arguments.sample("c", c, places),
                       *flatten(boundary, places), None if h is None else _arguments.positive("h", h))

    @staticmethod
    def restore(arrays: Mapping[str, Any], h: Any) -> Problem:
        (count, axes), conditions = arrays["points"].shape, len(arrays["where"])
        shapes = {"points": (count, axes), "f": (count,), "c": (count,), "where": (conditions,),
                  "terms": (3, conditions), "normals": (conditions, axes)}
        kinds: dict[str, Any] = {**dict.fromkeys(shapes, np.float64), "where": np.int64}
        return Problem(**{name: frozen(stored_array(arrays, name, kinds[name], shape))
                          for name, shape in shapes.items()}, h=None if h is None else _arguments.positive("h", h))

    def arrays(self) -> dict[str, NDArray[Any]]:
        return {name: value for name, value in vars(self).items() if name != "h"}

    def native(self) -> abi.Poisson:
        a, b, value = (self.terms[row].ctypes.data for row in range(3))
        return abi.Poisson(self.points.shape[1], len(self.points), self.points.ctypes.data, self.f.ctypes.data,
                           self.c.ctypes.data, self.h or 0, len(self.where), self.where.ctypes.data, a, b, value,
                           self.normals.ctypes.data)
