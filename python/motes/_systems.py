"""Arrays with an entry for each of many systems: their shapes, and errors that name the system."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arguments
from ._memory import require_memory

Shape = tuple[int, ...]

_ANY_SHAPE = [(None,) * axes for axes in range(33)]


def numbers(name: str, value: Any) -> NDArray[Any]:
    """Real numbers of any shape, with no copy of an array."""
    try:
        return _arguments.real_array(name, value, *_ANY_SHAPE)
    except (TypeError, ValueError) as error:
        if "of shape" not in str(error):
            raise
        raise type(error)(_uneven(name, value) or _arguments.must_be(name, "real numbers", value)) from None


def states(positions: Any, velocities: Any) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each of shape (..., n, 2 or 3), with the same last two axes."""
    x, v = numbers("positions", positions), numbers("velocities", velocities)
    if x.ndim < 2 or x.shape[-1] not in (2, 3):
        raise ValueError(f"positions must have shape (..., n, 2) or (..., n, 3), got {x.shape}")
    if v.shape[-2:] != x.shape[-2:]:
        raise ValueError(f"velocities must have shape (..., {x.shape[-2]}, {x.shape[-1]}) to match each system's "
                         f"positions, got {v.shape}")
    return x, v


def per_body(name: str, value: Any, bodies: int) -> NDArray[Any]:
    """Of shape (..., bodies). One number may stand for all of a system's."""
    given = np.atleast_1d(numbers(name, value))
    if given.shape[-1] not in (1, bodies):
        raise ValueError(f"{name} must have shape (..., {bodies}) for systems of this size, got {given.shape}"
                         + ("; add a last axis for one value a system" if given.shape[-1] > 1 else ""))
    return np.broadcast_to(given, (*given.shape[:-1], bodies))


def common_shape(shapes: Mapping[str, Shape]) -> Shape:
    """That of all systems, given that of each argument's."""
    try:
        return np.broadcast_shapes(*shapes.values())
    except ValueError:
        listed = ", ".join(f"{shape} in {name}" for name, shape in shapes.items() if shape)
        raise ValueError(f"the systems' shapes do not broadcast: {listed}") from None


def compact(values: NDArray[Any], axes: int) -> NDArray[Any]:
    """A view in which each of so many first axes that only repeats has the length 1."""
    index: Any = (*(slice(None if step else 1) for step in values.strides[:axes]), ...)
    return np.asarray(values[index])


def named(index: tuple[Any, ...]) -> str:
    place = tuple(map(int, index))
    return "the system" if not place else f"system {place[0] if len(place) == 1 else place}"


def counted(marked: NDArray[np.bool_]) -> str:
    """How many of the systems are marked, and which is the first."""
    first = f" (the first is {named(np.unravel_index(np.argmax(marked), marked.shape))})" if marked.ndim else ""
    return f"{np.count_nonzero(marked):,} of {marked.size:,} systems{first}"


def require_room(shape: Shape, size: int) -> None:
    """Refuse a result with so many bytes for each system, if it would not fit in memory."""
    require_memory(f"the result for systems of shape {shape}", size * math.prod(shape),
                   lambda free: f"{free // size:,} systems at a time would fit")


def require(name: str, values: NDArray[Any], axes: int, expected: str,
            holds: Callable[[NDArray[Any]], Any] = np.isfinite) -> None:
    """Name the first system with an entry that is not finite or fails ``holds``. So many first axes count systems."""
    values = compact(values, axes)
    flat: Any = values.reshape(-1) if values.flags.c_contiguous else values.flat
    for first in range(0, values.size, 1 << 20):
        part = flat[first:first + (1 << 20)]
        if not (sound := np.isfinite(part) & holds(part)).all():
            index = np.unravel_index(first + np.argmin(sound), values.shape)
            body = f" at index {index[axes]}" if len(index) > axes else ""
            raise ValueError(f"{name} must be {expected}, but {named(index[:axes])} has {values[index]}{body}")


def aligned(values: NDArray[Any], ndim: int) -> NDArray[Any]:
    """With axes of length 1 in front, up to so many in all."""
    return values[(*[None] * (ndim - values.ndim), ...)]


def _uneven(name: str, value: Any) -> str | None:
    try:
        shapes = [np.shape(each) for each in value] if isinstance(value, (list, tuple)) else []
    except ValueError:
        return None
    return next((f"{name} must be alike for all systems, but has shape {shapes[0]} for system 0 and {shape} for "
                 f"system {index}" for index, shape in enumerate(shapes) if shape != shapes[0]), None)
