"""What the check of a solution's error needs from Python: the caller's functions, and room for the errors."""

from __future__ import annotations

import ctypes
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._native import abi
from .._native.estimate import Estimate
from ._conditions import Boundary
from ._fields import sample_at, takes_time

# These are the numbers of the data, as motes.h gives them.
SOURCE, C, K, _VALUE, _A, START = (1 << bit for bit in range(6))


class FieldCheck:
    """The check of one call. The library calls back to sample the caller's functions between the points.

    Parameters
    ----------
    check : bool
        The keyword as it was given.
    points : ndarray
    fields : mapping
        The caller's argument for each number of a datum, whether or not it is a function.
    conditions : Boundary
    is_run : bool
        Whether a function with a parameter named t is given the time.
    """

    def __init__(self, check: Any, points: Floats, fields: Mapping[int, Any], conditions: Boundary,
                 is_run: bool = False) -> None:
        self._estimate = Estimate(check)
        self._axes = points.shape[1]
        self._fields = fields
        self._conditions = conditions
        self._is_run = is_run
        self._interruption: BaseException | None = None
        self._errors = np.empty(len(points) if self._estimate.is_wanted else 0)

        a, b, value = conditions.arguments()
        arguments = {datum: [field] for datum, field in fields.items()} | {_VALUE: value + b, _A: a + b}
        functions = sum(datum for datum, each in arguments.items() if any(map(callable, each)))
        changing = sum(datum for datum, each in arguments.items() if is_run and any(map(takes_time, each)))
        self._callback = abi.Sample(self._sample)
        self._native = abi.FieldCheck(self._callback, None, functions, changing & ~START, self._errors.ctypes.data)

    def asking(self, problem: abi.Poisson, options: abi.Compute) -> abi.Poisson:
        """Fill in the problem and the options of the call, and return the problem."""
        self._estimate.asking(options)
        problem.check = ctypes.pointer(self._native)
        return problem

    def outcome(self) -> dict[str, Any]:
        """The fields of a result that hold what the check has found."""
        error = self._estimate.error
        return {"error": error, "_errors": None if error is None else self._errors}

    def raise_interruption(self, partial: Any = None) -> None:
        """Raise what has interrupted a function while it was sampled, such as KeyboardInterrupt, if anything has."""
        if self._interruption is not None:
            if partial is not None:
                setattr(self._interruption, "partial", partial)
            raise self._interruption

    def _sample(self, _: Any, *arguments: Any) -> None:
        """The library has filled the values with NaN. No exception can pass through it."""
        try:
            if self._interruption is None:
                self._write_samples(*arguments)
        except BaseException as interruption:
            self._interruption = interruption

    def _write_samples(self, datum: int, time: float, count: int, places: Any, entries: Any, values: Any) -> None:
        where = np.ctypeslib.as_array(places, (count, self._axes)).copy()
        found = np.ctypeslib.as_array(values, (count,))
        when = time if self._is_run else None
        if datum in self._fields:
            found[:] = _values_or_nan(self._fields[datum], where, when)
        else:
            found[:] = self._sample_conditions(datum, where, np.ctypeslib.as_array(entries, (count,)), when)

    def _sample_conditions(self, datum: int, places: Floats, entries: NDArray[np.int64], time: float | None) -> Floats:
        found = np.full(len(places), np.nan)
        numbers = self._conditions.numbers[entries]
        for number, arguments in enumerate(zip(*self._conditions.arguments())):
            is_own = numbers == number
            if not (is_own.any() and any(map(callable, arguments))):
                continue

            # The library takes a condition with b = 1, or else with a = 1 and b = 0.
            a, b, value = (_values_or_nan(each, places[is_own], time) for each in arguments)
            with np.errstate(all="ignore"):
                found[is_own] = value / np.where(b == 0, a, b) if datum == _VALUE else np.where(b == 0, 0, a / b)
        return found


def _values_or_nan(field: Any, places: Floats, time: float | None) -> Floats:
    """A function need only be valid at the cloud's points, and an array has no values between them."""
    if isinstance(field, (int, float)):
        return np.full(len(places), field, float)
    if callable(field) or np.ndim(field) == 0:
        try:
            with np.errstate(all="ignore"):
                return sample_at("a function", field, places, time)
        except Exception:
            pass
    return np.full(len(places), np.nan)
