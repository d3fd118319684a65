"""NumPy's functions for choosing, bounding and interpolating, on arrays of symbols."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ._symbols import as_array, as_numbers, elementwise, implements, refuse, symbols_in, traceable


@implements(np.where)
def where(condition: Any, *choices: Any) -> Any:
    if not choices:
        refuse("The places at which a condition holds are not known in advance. Write np.where(condition, a, b)",
               condition)
    return elementwise(np.where, condition, *choices)


@implements(np.select)
def select(condlist: Sequence[Any], choicelist: Sequence[Any], default: Any = 0.0) -> Any:
    result = default
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        result = where(condition, choice, result)
    return result


@implements(np.piecewise)
def piecewise(x: Any, condlist: Any, funclist: Sequence[Any], *args: Any, **kw: Any) -> Any:
    conditions = list(condlist) if isinstance(condlist, (list, tuple)) else [condlist]
    pieces = [piece(x, *args, **kw) if callable(piece) else piece for piece in funclist]
    default = pieces.pop() if len(pieces) > len(conditions) else 0.0
    return select(conditions[::-1], pieces[::-1], default)  # Here the last condition that holds decides.


@implements(np.clip)
def clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    low = min if a_min is None else a_min
    high = max if a_max is None else a_max
    raised = a if low is None else elementwise(np.maximum, a, low)
    return raised if high is None else elementwise(np.minimum, raised, high)


@implements(np.sinc)
def sinc(x: Any) -> Any:
    return elementwise(np.sinc, x)


@implements(np.round, np.around)
def rounded(a: Any, decimals: int = 0) -> Any:
    scale = 10.0**decimals
    return np.rint(as_array(a) * scale) / scale


@implements(np.divmod)
def quotient_and_remainder(a: Any, b: Any) -> tuple[Any, Any]:
    return elementwise(np.floor_divide, a, b), elementwise(np.remainder, a, b)


@implements(np.isclose)
def isclose(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8, equal_nan: bool = False) -> Any:
    a, b = as_array(a), as_array(b)
    is_close = abs(a - b) <= atol + rtol * abs(b)
    return is_close | (np.isnan(a) & np.isnan(b)) if equal_nan else is_close


@implements(np.nan_to_num)
def nan_to_num(x: Any, copy: bool = True, nan: float = 0.0, posinf: Any = None, neginf: Any = None) -> Any:
    x = as_array(x)
    largest = np.finfo(np.float64).max
    for_infinity = where(x > 0, largest if posinf is None else posinf, -largest if neginf is None else neginf)
    return where(np.isnan(x), nan, where(np.isinf(x), for_infinity, x))


@implements(np.count_nonzero)
def count_nonzero(a: Any, axis: Any = None) -> Any:
    return np.sum(np.logical_and(as_array(a), True), axis)


@implements(np.zeros_like, np.empty_like)
def zeros_like(a: Any, dtype: Any = None, order: Any = None, subok: bool = True, shape: Any = None) -> Any:
    return full_like(a, 0.0, dtype, shape=shape)


@implements(np.ones_like)
def ones_like(a: Any, dtype: Any = None, order: Any = None, subok: bool = True, shape: Any = None) -> Any:
    return full_like(a, 1.0, dtype, shape=shape)


@implements(np.full_like)
def full_like(a: Any, fill_value: Any, dtype: Any = None, order: Any = None, subok: bool = True,
              shape: Any = None) -> Any:
    result = traceable(np.zeros(as_array(a).shape if shape is None else shape, dtype))
    result[...] = fill_value
    return result


@implements(np.interp)
def interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None) -> Any:
    """The sum of a hat function for each point of the table, so that the graph has kinks but no jumps."""
    x, knots, values = as_array(x), as_array(xp), as_array(fp)
    if knots.ndim != 1 or knots.shape != values.shape or not knots.size:
        raise ValueError("np.interp needs two lists of the same length")
    if period is not None:
        x, knots, values = _one_period(x, knots, values, abs(period))
    if not symbols_in(knots) and (np.diff(as_numbers(knots)) < 0).any():
        refuse("np.interp needs a table whose points rise. Sort the table")

    # Each ramp goes from 0 to 1 across one interval. A point that is given twice makes it a step.
    # Neighbouring ramps share the kink between them, which halves the number of kinks that an integrator must watch.
    ramps = [x >= high if not symbols_in([low, high]) and low == high
             else (np.minimum(x, high) - np.minimum(x, low)) / (high - low) for low, high in zip(knots[:-1], knots[1:])]
    result = sum(value * (1.0 * before - after) for value, before, after in zip(values, [1.0, *ramps], [*ramps, 0.0]))
    result = result * np.ones(x.shape)[()]
    if left is not None and period is None:
        result = where(x < knots[0], left, result)
    if right is not None and period is None:
        result = where(x > knots[-1], right, result)
    return result


def _one_period(x: Any, knots: Any, values: Any, period: Any) -> tuple[Any, Any, Any]:
    """The point and the table, moved into the period that starts at zero. The table gains a point at each end."""
    knots = knots % period
    order = np.argsort(knots)
    knots, values = knots[order], values[order]
    return (as_array(x % period), as_array([knots[-1] - period, *knots, knots[0] + period]),
            as_array([values[-1], *values, values[0]]))
