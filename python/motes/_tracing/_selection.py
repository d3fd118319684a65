"""The entries that a mask picks from an array, when the mask depends on the state."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

from ._recorder import Refusal


def refuse_selection() -> NoReturn:
    raise Refusal("The number of entries that a mask picks is not known in advance. Such entries can only be combined "
                  "with single numbers or with entries under the same mask, be summed, or be assigned under that mask. "
                  "Write np.where(mask, a, b) instead")


class Selection(NDArrayOperatorsMixin):
    """Stands for ``values[mask]``. It keeps all of the values, and the mask is applied when they are stored or summed.

    ``key`` is equal for equal masks.
    """

    def __init__(self, values: NDArray[Any], mask: NDArray[Any], key: object) -> None:
        self._values = values
        self._mask = mask
        self._key = key

    @staticmethod
    def unmasked(operand: Any, key: object) -> Any:
        """What stands for an operand at every entry of the whole array, if it is to be used under this mask."""
        if isinstance(operand, Selection):
            return operand._values if operand._key == key else refuse_selection()
        return operand if np.ndim(operand) == 0 else refuse_selection()

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Selection:
        # An operation in place makes a new selection, which Python then assigns under the mask.
        if method != "__call__" or set(options) - {"out"} or ufunc is np.matmul:
            refuse_selection()
        return Selection(ufunc(*(self.unmasked(each, self._key) for each in inputs)), self._mask, self._key)

    def __array_function__(self, function: Callable[..., Any], types: Any, args: Any, kwargs: Any) -> Any:
        if function not in (np.sum, np.mean) or len(args) != 1 or kwargs:
            refuse_selection()
        return self.sum() if function is np.sum else self.mean()

    def sum(self) -> Any:
        return np.sum(np.where(self._mask, self._values, 0.0))

    def mean(self) -> Any:
        return self.sum() / np.sum(self._mask)

    def __len__(self) -> int:
        refuse_selection()

    def __bool__(self) -> bool:
        refuse_selection()

    def __getitem__(self, index: Any) -> Any:
        refuse_selection()
