"""The matrices that `solve` takes."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _arguments
from .._arguments import Floats
from .._memory import require_memory
from .._native import abi
from .._storage import frozen


class Tridiagonal:
    """A matrix of three bands. ``A @ x`` multiplies by it.

    Parameters
    ----------
    lower : float or array_like of shape (n - 1,)
    diagonal : array_like, shape (n,)
    upper : float or array_like of shape (n - 1,)
    """

    __module__ = "motes.linalg"

    def __init__(self, lower: ArrayLike, diagonal: ArrayLike, upper: ArrayLike) -> None:
        middle = _arguments.array("diagonal", diagonal, (None,))
        self._beside = max(len(middle) - 1, 0)
        self._bands = frozen(np.concatenate([_arguments.one_each("lower", lower, self._beside), middle,
                                             _arguments.one_each("upper", upper, self._beside)]))
        self._order = len(middle)

    @property
    def lower(self) -> Floats:
        """The entries below the diagonal."""
        return self._bands[:self._beside]

    @property
    def diagonal(self) -> Floats:
        """The entries on the diagonal."""
        return self._bands[self._beside:self._beside + self._order]

    @property
    def upper(self) -> Floats:
        """The entries above the diagonal."""
        return self._bands[self._beside + self._order:]

    @property
    def shape(self) -> tuple[int, int]:
        """(n, n)."""
        return self._order, self._order

    def toarray(self) -> Floats:
        """The dense matrix."""
        require_memory("the dense matrix", 24 * self._order**2)
        return self @ np.eye(self._order)

    def __matmul__(self, other: ArrayLike) -> Floats:
        x = _arguments.array("the vector", other, (self._order,), (self._order, None)).T
        product: Floats = self.diagonal * x
        product[..., 1:] += self.lower * x[..., :-1]
        product[..., :-1] += self.upper * x[..., 1:]
        return product.T

    def __repr__(self) -> str:
        return f"<Tridiagonal: order {self._order:,}>"


@dataclass(frozen=True)
class Matrix:
    """Any of them as the library takes it. It shares the caller's arrays where it can; the library checks them."""

    layout: str
    order: int
    values: Floats
    indices: tuple[NDArray[Any], ...] = ()

    @staticmethod
    def parse(A: Any) -> Matrix:
        if isinstance(A, Matrix):
            return A
        if isinstance(A, Tridiagonal):
            return Matrix("tridiagonal", A.shape[0], A._bands)
        sparse = sys.modules.get("scipy.sparse")
        if sparse is not None and sparse.issparse(A):
            return _compressed(sparse, _order(A.shape), A)
        given = _arguments.real_array("A", A, (None, None))
        return Matrix("dense", _order(given.shape), doubles("A", given))

    def native(self) -> abi.Matrix:
        return abi.Matrix(abi.LAYOUTS.index(self.layout), self.order, self.values.size, self.values.ctypes.data,
                          *(array.ctypes.data for array in self.indices))


def _order(shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"A must be square, got shape {shape}")
    require_memory(f"a system of {shape[0]:,} unknowns", 64 * shape[0])
    return int(shape[0])


def doubles(name: str, values: NDArray[Any]) -> Floats:
    """Contiguous float64, with no copy where it already is."""
    if values.dtype != np.float64 or not values.flags.c_contiguous:
        require_memory(f"a copy of {name} in float64", 8 * values.size)
    with np.errstate(over="ignore"):
        return np.asarray(np.require(values, np.float64, ["C", "A"]))


def _compressed(sparse: Any, order: int, A: Any) -> Matrix:
    """SciPy's own conversions follow bad indices, change their input, and sum small integers until they overflow."""
    if A.dtype.kind not in "fiub":
        raise TypeError(f"A must hold real numbers, got {A.dtype}")
    if A.format in ("csc", "bsr"):
        _check_indices(A, order)
        parts = doubles("A", A.data), A.indices, A.indptr
        A = (sparse.csc_matrix if A.format == "csc" else sparse.bsr_matrix)(parts, shape=A.shape)
    elif A.format == "coo":
        for name in ("row", "col"):
            _within(name, _indices(name, getattr(A, name), len(A.data)), order)
        A = sparse.coo_matrix((doubles("A", A.data), (A.row, A.col)), shape=A.shape)
    A = A.tocsr()
    values = doubles("A", _arguments.real_array("A's data", A.data, (None,)))
    offsets, columns = _indices("indptr", A.indptr, order + 1), _indices("indices", A.indices, len(values))
    narrow = offsets.dtype == columns.dtype == np.int32
    return Matrix("csr32" if narrow else "csr64", order, values, tuple(
        np.require(array, np.int32 if narrow else np.int64, ["C", "A"]) for array in (offsets, columns)))


def _check_indices(A: Any, order: int) -> None:
    height, width = getattr(A, "blocksize", (1, 1))
    offsets = _indices("indptr", A.indptr, order // height + 1)
    if offsets[0] != 0 or offsets[-1] > len(A.data) or (offsets[1:] < offsets[:-1]).any():
        raise ValueError(f"A's indptr must rise from 0 to at most {len(A.data)}")
    _within("indices", _indices("indices", A.indices, len(A.data))[:offsets[-1]], order // width)


def _indices(name: str, value: Any, length: int) -> NDArray[Any]:
    array = _arguments.real_array(f"A's {name}", value, (length,))
    if array.dtype.kind not in "iu":
        raise TypeError(f"A's {name} must be integers, got {array.dtype}")
    return array


def _within(name: str, indices: NDArray[Any], end: int) -> None:
    _arguments.require_all(f"A's {name}", indices, (indices >= 0) & (indices < end), f"from 0 to {end - 1}")
