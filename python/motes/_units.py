"""Quantities of astropy, pint and unyt, whose units Motes does not convert."""

from __future__ import annotations

from typing import Any

from ._errors import warn
from ._wrappers import wrappers_in


def units_in(value: Any) -> list[str]:
    """The distinct units of a quantity, or of those within nested lists. A pure number has none."""
    found = {_unit_of(item) for item in wrappers_in(value)}
    return sorted(found - {"", "dimensionless"})


def warn_of_units(name: str, value: Any) -> None:
    if units := units_in(value):
        warn(f"{name} is in {' and '.join(units)}, but Motes ignores units and takes the bare numbers. Convert all "
             "arguments to one system of units, and pass plain numbers")


def _unit_of(value: Any) -> str:
    # A table's column may have either name.
    units = (getattr(value, attribute, None) for attribute in ("unit", "units"))
    return next((str(unit) for unit in units if unit is not None and not hasattr(unit, "__array__")), "")
