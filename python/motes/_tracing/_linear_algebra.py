"""Products, norms and small linear systems, on arrays of symbols."""

from __future__ import annotations

import functools
import operator
import string
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._recorder import MOST_OPERATIONS, TooManyOperations
from ._symbols import Symbol, as_array, elementwise, implements, refuse, single_if_possible

# Up to this order Cramer's rule is as accurate as elimination. It needs no pivot, so the graph stays smooth.
_LARGEST_CRAMER = 2

# A product of matrices may have this many terms. Most of them may be zeros, which cost time but make no node.
_MOST_TERMS = 10 * MOST_OPERATIONS


class _Zero:
    """An exact zero in a product of matrices. It removes its term, so that a sparse matrix gives a small graph."""

    def __mul__(self, other: Any) -> _Zero:
        return self

    def __add__(self, other: Any) -> Any:
        return other

    __rmul__ = __mul__
    __radd__ = __add__


_ZERO = _Zero()


def _as_factor(entry: Any) -> Any:
    if isinstance(entry, Symbol):
        return entry * 1.0 if entry.node.is_truth else entry
    return _ZERO if entry == 0 else entry if isinstance(entry, complex) else float(entry)


def _each(function: Callable[[Any], Any], values: Any) -> NDArray[Any]:
    objects = np.asarray(as_array(values))
    return np.fromiter(map(function, objects.flat), object, objects.size).reshape(objects.shape)


def _sum_of_products(function: Callable[..., Any], *operands: Any) -> Any:
    """Call a function that only multiplies and adds the entries of plain arrays of objects."""
    result = function(*(_each(_as_factor, operand) for operand in operands))
    return single_if_possible(as_array(_each(lambda entry: 0.0 if entry is _ZERO else entry, result)))


def _matrix_product(function: Callable[..., Any], a: Any, b: Any) -> Any:
    a, b = as_array(a), as_array(b)
    if a.ndim == b.ndim == 2 and a.size * b.shape[1] > _MOST_TERMS:
        raise TooManyOperations()
    return _sum_of_products(function, a, b)


@implements(np.dot)
def dot(a: Any, b: Any) -> Any:
    return _matrix_product(np.dot, a, b)


@implements(np.matmul)
def matmul(a: Any, b: Any) -> Any:
    return _matrix_product(np.matmul, a, b)


@implements(np.vdot)
def vdot(a: Any, b: Any) -> Any:
    return dot(as_array(a).ravel(), as_array(b).ravel())


@implements(np.cross)
def cross(a: Any, b: Any, *args: Any, **kwargs: Any) -> Any:
    return single_if_possible(as_array(np.cross(np.asarray(as_array(a)), np.asarray(as_array(b)), *args, **kwargs)))


@implements(np.einsum)
def einsum(subscripts: Any, *operands: Any, optimize: Any = False) -> Any:
    if not isinstance(subscripts, str):
        refuse("Give np.einsum its subscripts as a string, such as 'ij,j->i'")
    arrays = [as_array(operand) for operand in operands]
    terms, output = _spelt_out(subscripts, [array.ndim for array in arrays])
    labels = output + "".join(sorted(set("".join(terms)) - set(output)))

    def contract(*factors: NDArray[Any]) -> Any:
        spread = [_along(labels, term, factor) for term, factor in zip(terms, factors, strict=True)]
        if np.prod(np.broadcast_shapes(*(factor.shape for factor in spread)), dtype=float) > _MOST_TERMS:
            raise TooManyOperations()
        products = np.asarray(functools.reduce(operator.mul, spread), object)
        return products.sum(axis=tuple(range(len(output), len(labels))))

    return _sum_of_products(contract, *arrays)


def _spelt_out(subscripts: str, axis_counts: list[int]) -> tuple[list[str], str]:
    """The letters of each operand and of the result, with unused letters in place of each ellipsis."""
    given, arrow, output = subscripts.replace(" ", "").partition("->")
    terms = given.split(",")
    if not arrow:
        output = "..." + "".join(sorted(letter for letter in given if letter.isalpha() and given.count(letter) == 1))
    spare = "".join(letter for letter in string.ascii_letters if letter not in subscripts)
    hidden = [count - len(term.replace("...", "")) for term, count in zip(terms, axis_counts, strict=True)]
    most = max(hidden)
    return ([term.replace("...", spare[most - count:most]) for term, count in zip(terms, hidden)],
            output.replace("...", spare[:most]))


def _along(labels: str, term: str, factor: NDArray[Any]) -> NDArray[Any]:
    """The factor with an axis for each label, in their order. A letter that the term repeats picks a diagonal."""
    own = "".join(label for label in labels if label in term)
    places = np.einsum(f"{term}->{own}", np.arange(factor.size).reshape(factor.shape))
    shape = [places.shape[own.index(label)] if label in own else 1 for label in labels]
    return np.reshape(factor.ravel()[np.ravel(places)], shape)


@implements(np.linalg.norm)
def norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    x = as_array(x)
    axes = tuple(range(x.ndim)) if axis is None else tuple(np.atleast_1d(axis).tolist())
    if ord in (None, "fro") or (ord == 2 and len(axes) == 1):
        return np.sqrt(np.sum(x * x, axes, keepdims=keepdims))
    if len(axes) == 2 and ord in (1, -1, np.inf, -np.inf):
        sums = np.sum(abs(x), axes[0] if abs(ord) == 1 else axes[1], keepdims=True)
        return (np.max if ord > 0 else np.min)(sums, axes, keepdims=keepdims)
    if len(axes) != 1:
        refuse(f"Motes has no formula for the norm of order {ord!r} of a matrix. Use 'fro', 1 or np.inf", x)
    if abs(ord) == np.inf:
        return (np.max if ord > 0 else np.min)(abs(x), axes, keepdims=keepdims)
    if ord == 0:
        return np.sum(x != 0, axes, keepdims=keepdims)
    return np.sum(abs(x)**ord, axes, keepdims=keepdims)**(1 / ord)


@implements(np.linalg.solve)
def solve(a: Any, b: Any) -> Any:
    matrix, right = _square(a), as_array(b)
    if right.ndim not in (1, 2) or len(right) != len(matrix):
        raise ValueError(f"a matrix of shape {matrix.shape} does not fit a right-hand side of shape {right.shape}")
    columns = right.reshape(len(matrix), -1)
    if len(matrix) <= _LARGEST_CRAMER:
        return as_array(matmul(_adjugate(matrix), columns) / det(matrix)).reshape(right.shape)

    rows, _ = _triangular(as_array(np.hstack([matrix, columns])))
    solution = as_array(np.zeros(columns.shape))
    order = len(matrix)
    for row in reversed(range(order)):
        known = dot(rows[row, row + 1:order], solution[row + 1:]) if row + 1 < order else 0.0
        solution[row] = (rows[row, order:] - known) / rows[row, row]
    return solution.reshape(right.shape)


@implements(np.linalg.inv)
def inv(a: Any) -> Any:
    return solve(a, np.eye(len(_square(a))))


@implements(np.linalg.det)
def det(a: Any) -> Any:
    matrix = _square(a)
    if len(matrix) <= _LARGEST_CRAMER:
        return dot(matrix[0], _adjugate(matrix)[:, 0])
    if len(matrix) == 3:
        return dot(matrix[0], cross(matrix[1], matrix[2]))
    rows, sign = _triangular(matrix.copy())
    return sign * np.prod(rows.diagonal())


def _square(a: Any) -> Any:
    matrix = as_array(a)
    if matrix.ndim > 2:
        refuse("Motes solves one matrix at a time. Write a loop over the matrices", matrix)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"the matrix must be square, got shape {matrix.shape}")
    return matrix


def _adjugate(matrix: Any) -> Any:
    if len(matrix) == 1:
        return as_array([[1.0]])
    (a, b), (c, d) = matrix
    return as_array([[d, -b], [-c, a]])


def _triangular(rows: Any) -> tuple[Any, Any]:
    """Gaussian elimination with partial pivoting, in place. Returns the rows, and the sign of their permutation.

    The entries below the diagonal are left as they were, and mean nothing.
    """
    sign = 1.0
    for top in range(len(rows)):
        for row in range(top + 1, len(rows)):
            if not _is_zero(rows[row, top]):
                sign = sign * _exchange_if_larger(rows[:, top:], top, row)

        # A column of zeros must give a determinant of zero, and not NaN.
        pivot = rows[top, top]
        divisor = elementwise(np.where, _seamless(pivot == 0), 1.0, pivot)
        for row in range(top + 1, len(rows)):
            rows[row, top + 1:] -= dot(rows[row, top] / divisor if not _is_zero(rows[row, top]) else 0.0,
                                       rows[top, top + 1:])
    return rows, sign


def _exchange_if_larger(rows: Any, top: int, row: int) -> Any:
    """Put the row with the larger first entry on top. Returns -1 where that was an exchange, and 1 elsewhere."""
    is_larger = _seamless(abs(rows[row, 0]) > abs(rows[top, 0]))
    rows[[top, row]] = elementwise(np.where, is_larger, rows[[row, top]], rows[[top, row]])
    return elementwise(np.where, is_larger, -1.0, 1.0)


def _is_zero(entry: Any) -> bool:
    return not isinstance(entry, Symbol) and bool(entry == 0)


def _seamless(condition: Any) -> Any:
    if isinstance(condition, Symbol):
        condition.node.seamless()
    return condition
