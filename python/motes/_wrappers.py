"""Finds what in an argument is more than plain numbers. NumPy would drop its units or its mask without a word."""

from __future__ import annotations

import collections
import itertools
import sys
from typing import Any

import numpy as np

_PLAIN = {float, int, bool, np.ndarray, *np.sctypeDict.values()}
_NESTING = (list, tuple, collections.deque)

# The argument itself, and a level for each axis that an array can have.
_MOST_LEVELS = 33


def wrappers_in(value: Any) -> list[Any]:
    """The value, or its parts within nested lists, other than plain numbers and plain arrays."""
    found: list[Any] = []
    level = [value]
    for _ in range(_MOST_LEVELS):
        kinds = set(map(type, level)) - _PLAIN
        nesting = {kind for kind in kinds if issubclass(kind, _NESTING)}
        if others := kinds - nesting:
            found.extend(item for item in level if type(item) in others)
        if not nesting:
            break
        level = list(itertools.chain.from_iterable(item for item in level if type(item) in nesting))
    return found


def require_present(name: str, items: list[Any]) -> None:
    """Refuse the masked entries of NumPy and astropy, and pandas's NA. Other libraries mark a gap with NaN."""
    # A library that nobody has imported can have made no argument.
    astropy_masked = getattr(sys.modules.get("astropy.utils.masked"), "Masked", np.ma.MaskedArray)
    pandas = sys.modules.get("pandas")
    for item in items:
        item = magnitude_of(item)
        if isinstance(item, (np.ma.MaskedArray, astropy_masked)) and _has_masked_entry(item):
            raise ValueError(f"{name} must have no masked entries; fill them in, or leave them out")
        if pandas is not None and item is pandas.NA:
            raise ValueError(f"{name} must have no missing entries (pandas.NA); fill them in, or leave them out")


def magnitude_of(value: Any) -> Any:
    """What a quantity of pint holds, or else the value itself."""
    return getattr(value, "magnitude", value) if hasattr(value, "units") else value


def _has_masked_entry(array: Any) -> bool:
    # The mask of a table with named columns holds no plain booleans. Such a table is refused for its kind.
    return array.dtype.names is None and bool(np.any(array.mask))
