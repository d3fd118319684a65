"""The linear system of a problem, as the library assembles it."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._arguments import Floats
from .._native import library
from .._native.compute import Compute
from ._problem import Problem, bytes_per_point, fill_ragged
from ._simplices import Indices
from ._sparse_rows import SparseRows


def assemble(problem: Problem, compute: Compute) -> tuple[SparseRows, Floats]:
    """The matrix and the right-hand side."""
    count, axes = problem.points.shape
    rhs = np.empty(count)
    parts: list[Any] = []

    def fill(offsets: Indices, room: int) -> None:
        parts[:] = offsets, np.empty(room, np.int64), np.empty(room)
        compute.call(lambda on: library.call("poisson_assemble", problem.native(), on, *parts, room, rhs), np.inf, None,
                     "assembly")

    fill_ragged(count, bytes_per_point(axes, problem.order) // 30, 40, fill)
    offsets, columns, values = parts
    return SparseRows(offsets, columns[:offsets[-1]], values[:offsets[-1]]), rhs
