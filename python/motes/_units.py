"""Quantities of astropy, pint and unyt, whose units Motes does not convert."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from ._errors import warn

_PLAIN = {float, int, bool, np.ndarray, np.float64, np.float32, np.int64}
_NESTING = {list, tuple}


def units_in(value: Any) -> list[str]:
    """The distinct units of a quantity, or of those within nested lists. A pure number has none."""
    found: set[str] = set()
    level = [value]
    for _ in range(4):
        kinds = set(map(type, level))
        if others := kinds - _PLAIN - _NESTING:
            found.update(_unit_of(item) for item in level if type(item) in others)
        if not kinds & _NESTING:
            break
        level = list(itertools.chain.from_iterable(item for item in level if type(item) in _NESTING))
    return sorted(found - {"", "dimensionless"})


def warn_of_units(name: str, value: Any) -> None:
    if units := units_in(value):
        warn(f"{name} is in {' and '.join(units)}, but Motes ignores units and takes the bare numbers. Convert all "
             "arguments to one system of units, and pass plain numbers")


def _unit_of(value: Any) -> str:
    # A table's column may have either name.
    units = (getattr(value, attribute, None) for attribute in ("unit", "units"))
    return next((str(unit) for unit in units if unit is not None and not hasattr(unit, "__array__")), "")
