"""Boundary conditions."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _arguments
from .._arguments import Field, Floats, must_be, sample
from .._errors import warn
from ._fields import sample_at, takes_time

Normals = Union[ArrayLike, Callable[..., Any]]


@dataclass(frozen=True, eq=False)
class Dirichlet:
    """u = value. Where conditions overlap, this kind wins, and of two such the later.

    Parameters
    ----------
    where : array_like or callable
        A mask or the indices of the points, or a function of the coordinates (x, y[, z]) that gives the mask.
    value : float, array_like or callable
        One number, one for each selected point, or a function of their coordinates.
    """

    where: Field
    value: Field


@dataclass(frozen=True, eq=False)
class Neumann:
    """∂u/∂n = value. At a corner, each side's condition holds along its own normal.

    Parameters
    ----------
    where, value
        As for `Dirichlet`.
    normals : array_like or callable, optional
        Outward, of any length: one vector, a row for each selected point, or a function of the coordinates that gives
        the components. A row for each point of the cloud also serves. By default they are the `Cloud`'s own.
    """

    where: Field
    value: Field
    normals: Normals | None = None


@dataclass(frozen=True, eq=False)
class Robin:
    """a u + b ∂u/∂n = value.

    Parameters
    ----------
    where, normals
        As for `Neumann`.
    a, b, value : float, array_like or callable
        Each like the value of `Dirichlet`.
    """

    where: Field
    a: Field
    b: Field
    value: Field
    normals: Normals | None = None


Condition = Union[Dirichlet, Neumann, Robin]


class Boundary:
    """The conditions as lists, with an entry for each condition at each of its points."""

    def __init__(self, boundary: Any, points: Floats, surface: Floats | None) -> None:
        conditions = [boundary] if isinstance(boundary, (Dirichlet, Neumann, Robin)) else boundary
        if not (isinstance(conditions, (list, tuple))
                and all(isinstance(each, (Dirichlet, Neumann, Robin)) for each in conditions)):
            raise TypeError(must_be("boundary", "a list of Dirichlet, Neumann and Robin conditions", boundary))
        indices: list[NDArray[np.int64]] = [np.empty(0, np.int64)]
        normals: list[Floats] = [points[:0]]
        self._fields: list[tuple[str, Any, Floats, tuple[int, slice]]] = []
        for number, each in enumerate(conditions):
            name, first = f"boundary[{number}]", sum(map(len, indices))
            indices.append(_selected(f"{name}.where", each.where, points))
            own = points[indices[-1]]
            if not len(own):
                warn(f"{name} selects no point, so it has no effect; compare coordinates with np.isclose, not ==")
            a, b = (each.a, each.b) if isinstance(each, Robin) else (1, 0) if isinstance(each, Dirichlet) else (0, 1)
            self._fields += [(f"{name}.{part}", given, own, (row, slice(first, first + len(own))))
                             for row, (part, given) in enumerate((("a", a), ("b", b), ("value", each.value)))]
            if not isinstance(each, Dirichlet) and each.normals is None and surface is None:
                raise TypeError(f"{name} needs normals, since the points are bare and no Cloud")
            normals.append(np.zeros_like(own) if isinstance(each, Dirichlet) else _normals(
                f"{name}.normals", surface if each.normals is None else each.normals, indices[-1], points))
        self.where, self.normals = np.concatenate(indices), np.concatenate(normals)
        self._selections = indices[1:]

        # This is the number of each entry's condition.
        self.numbers = np.repeat(np.arange(len(conditions)), [len(selection) for selection in self._selections])
        self.changes = any(takes_time(given) for _, given, _, _ in self._fields)

    def patches(self, parts: list[NDArray[np.int64]], count: int) -> NDArray[np.int64]:
        """Two rows: the number of each entry's condition, and whether that was given on whole parts of a cloud."""
        has_rim = [_is_made_of(parts, selection, count) for selection in self._selections]
        rows = np.array([range(len(has_rim)), has_rim], np.int64)
        return np.ascontiguousarray(np.repeat(rows, [len(selection) for selection in self._selections], axis=1))

    def arguments(self) -> tuple[list[Any], list[Any], list[Any]]:
        """Every condition's a, b and value as the caller gave them."""
        given = [field for _, field, _, _ in self._fields]
        return given[0::3], given[1::3], given[2::3]

    def terms(self, time: float | None) -> Floats:
        """The rows a, b and value."""
        terms = np.empty((3, len(self.where)))
        for name, given, points, place in self._fields:
            terms[place] = sample_at(name, given, points, time)
        return terms


def _is_made_of(parts: list[NDArray[Any]], selection: NDArray[np.int64], count: int) -> bool:
    is_selected, is_covered = np.zeros((2, count), bool)
    is_selected[selection] = True
    for part in parts:
        is_covered[part] |= is_selected[part].all()
    return np.array_equal(is_selected, is_covered)


def _selected(name: str, where: Any, points: Floats) -> NDArray[np.int64]:
    count = len(points)
    if callable(where):
        where = _arguments.evaluate(name, where, points)
    elif isinstance(where, tuple) and len(where) == 1:  # As np.nonzero gives it.
        where = where[0]
    given = np.atleast_1d(_arguments.real_array(name, where, (None,), ()))
    if given.dtype == bool:
        return np.flatnonzero(_arguments.real_array(name, given, (count,))).astype(np.int64)
    if given.size and given.dtype.kind == "f":
        raise TypeError(must_be(name, "a mask of booleans, or integer indices", where))
    _arguments.require_all(name, given, (given >= -count) & (given < count), f"indices of the {count:,} points")
    if len(given) == count > 2 and given.min() == 0 and given.max() == 1:
        raise TypeError(f"{name} looks like a mask of integers; give booleans, as in `marker != 0`")
    return np.asarray(given.astype(np.int64) % max(count, 1))


def _normals(name: str, given: Any, indices: NDArray[np.int64], points: Floats) -> Floats:
    shape = len(indices), points.shape[1]
    if callable(given):
        parts = _arguments.evaluate(name, given, points[indices])
        if not ((isinstance(parts, (list, tuple)) or np.ndim(parts)) and len(parts) == shape[1]):
            raise TypeError(must_be(f"what {name} returns", f"the normal's {shape[1]} components", parts))
        return np.column_stack([sample(name, part, points[indices]) for part in parts])
    rows = _arguments.real_array(name, given, shape, shape[1:], points.shape)
    return _arguments.array(name, np.broadcast_to(rows, shape) if rows.shape in (shape, shape[1:]) else rows[indices],
                            shape)
