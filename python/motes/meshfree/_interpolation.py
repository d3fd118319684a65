"""Values and gradients between a cloud's points."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments
from .._arguments import Floats
from .._memory import require_memory
from .._native import library
from .._native.compute import Compute
from ._problem import Problem


def interpolate(problem: Problem, u: Floats, radii: Floats, threads: int | None, points: ArrayLike,
                outside: float | None = None) -> tuple[Floats, Floats]:
    """The cloud's own points are known as such, which tells the faces of a crack apart."""
    count, axes = problem.points.shape
    own = points is problem.points
    targets = problem.points if own else _arguments.array("points", points, (None, axes), (axes,))
    fill = None if outside is None else _arguments.real_array("outside", outside, ())
    require_memory("the interpolation", 60 * count + 12 * targets.size)
    values, gradients = np.empty(targets.shape[:-1]), np.empty(targets.shape)
    Compute("cpu", threads).call(
        lambda on: library.call("poisson_interpolate", problem.native(), u, radii, values.size,
                                None if own else targets, on, values, gradients),
        5 * count + 60 * problem.order**3 * values.size, None, "interpolation")
    missed = np.isnan(values)
    if fill is not None:
        values[missed] = gradients[missed] = fill
    elif missed.any():
        first = int(missed.argmax())
        raise ValueError(f"points[{first}], {targets.reshape(-1, axes)[first].tolist()}, is outside the cloud; "
                         "pass outside=np.nan to get that for such points")
    return values, gradients
