"""Versions of Python's built-ins, and of the functions of math, NumPy and SciPy, that take symbols too."""

from __future__ import annotations

import builtins
import functools
import math
import random
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _array_functions, _linear_algebra
from ._origins import package_of
from ._recorder import Refusal
from ._symbols import (COMPLEX_ADVICE, IMPLEMENTATIONS, Function, Symbol, as_array, call_function,
                       call_with_numbers, elementwise, refuse, refuse_function, symbols_in, traceable, without_dtype)

GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)

# These are the functions of math that NumPy names or defines in another way.
_MATH: dict[str, Function] = {
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan, "atan2": np.arctan2,
    "asinh": np.arcsinh, "acosh": np.arccosh, "atanh": np.arctanh, "pow": np.power,
    "log": lambda x, base=math.e: np.log(x) / np.log(base),
    "hypot": lambda *sides: _linear_algebra.norm(sides),
    "dist": lambda p, q: _linear_algebra.norm(as_array(p) - as_array(q)),
    "remainder": lambda a, b: a - b * np.rint(a / b),
    "fsum": sum,
    "prod": math.prod,
    "isclose": lambda a, b, rel_tol=1e-9, abs_tol=0.0: _array_functions.isclose(
        a, b, 0.0, np.maximum(rel_tol * np.maximum(abs(a), abs(b)), abs_tol)),
}

_SCIPY_LINALG: dict[str, Function] = {"solve": _linear_algebra.solve, "inv": _linear_algebra.inv,
                                      "det": _linear_algebra.det, "norm": _linear_algebra.norm}

# The second argument of each of these is a dtype.
_CONVERSIONS = (np.array, np.asarray, np.asanyarray, np.ascontiguousarray, np.fromiter)


def math_function(function: Function) -> Function:
    name = function.__name__

    def stand_in(*args: Any, **kwargs: Any) -> Any:
        if name in ("fsum", "prod"):
            args = (list(args[0]),)
        if not symbols_in(args):
            return function(*args, **kwargs)
        if name not in _MATH and not isinstance(getattr(np, name, None), np.ufunc):
            refuse_function(function, args)
        # The functions of math take an array of one entry for that entry.
        entries = (each.item() if isinstance(each, np.ndarray) and each.size == 1 and name not in ("dist", "fsum")
                   else each for each in args)
        return (_MATH.get(name) or getattr(np, name))(*entries, **kwargs)

    return stand_in


class Ufunc:
    """NumPy would not notice symbols within a list, and would give arrays that can hold none."""

    def __init__(self, ufunc: np.ufunc) -> None:
        self._ufunc = ufunc

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._call("__call__", *args, **kwargs)

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._ufunc, name)
        return functools.partial(self._call, name) if callable(member) else member

    def _call(self, method: str, *args: Any, **kwargs: Any) -> Any:
        arrays = (as_array(each) if symbols_in(each) and isinstance(each, (list, tuple, np.ndarray)) else each
                  for each in args)
        return traceable(getattr(self._ufunc, method)(*arrays, **kwargs))


def array_function(function: Function) -> Function:
    """For any other function of NumPy or SciPy."""
    def stand_in(*args: Any, **kwargs: Any) -> Any:
        if function in _CONVERSIONS:
            return _converted(function, *args, **kwargs)
        is_numpys = package_of(function.__module__) == "numpy"
        if not symbols_in([args, list(kwargs.values())]):
            return traceable(function(*args, **kwargs)) if is_numpys else call_with_numbers(function, args, kwargs)
        if function in IMPLEMENTATIONS:
            return call_function(function, args, kwargs)
        if function.__module__.startswith("scipy.linalg") and function.__name__ in _SCIPY_LINALG:
            return _SCIPY_LINALG[function.__name__](*args, **kwargs)
        arrays = args if function is np.block else map(_array_if_even, args)  # To np.block, a list is no array.
        return traceable(function(*arrays, **without_dtype(kwargs)))

    return stand_in


def _array_if_even(value: Any) -> Any:
    """NumPy would make a plain array of objects from a list with symbols, on which many functions fail."""
    if isinstance(value, (list, tuple)) and symbols_in(value) and len({as_array(part).shape for part in value}) == 1:
        return as_array(value)
    return value


class Joiner:
    """Stands for np.r_ or np.c_."""

    def __init__(self, joiner: Any) -> None:
        self._joiner = joiner

    def __getitem__(self, parts: Any) -> Any:
        return traceable(self._joiner[parts])


def _converted(function: Function, values: Any, dtype: Any = None, *args: Any, **kwargs: Any) -> Any:
    if function is np.fromiter:
        return _converted(np.array, list(values), dtype)
    if not (symbols_in(values) or (isinstance(values, np.ndarray) and values.dtype == object)):
        return traceable(function(values, dtype, *args, **kwargs))
    array = as_array(values)
    if any(isinstance(entry, (list, np.ndarray)) for entry in np.asarray(array).flat):
        raise ValueError("the entries of an array must all have the same shape")
    if dtype is not None and np.dtype(dtype).kind not in "fO":
        return array.astype(dtype)
    if dtype is not None and any(symbol.node.is_truth for symbol in symbols_in(array)):
        return array * 1.0
    return as_array(function(array, None, *args, **kwargs))


class RandomSource:
    """Stands for a generator that exists outside the function, and so gives other numbers at each call.

    The comparison with the plain function would miss a draw that seldom matters, as for a rare kick.
    """

    def __init__(self, generator: Any) -> None:
        self._generator = generator
        self._is_seeded = False

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._generator, name)

        def draw(*args: Any, **kwargs: Any) -> Any:
            self._is_seeded |= name == "seed"
            if not self._is_seeded:
                raise Refusal("It draws a random number, which would be drawn only once for the whole run. Draw the "
                              "numbers beforehand and pass them as arguments. Motes solves no equations with noise")
            return member(*args, **kwargs)

        return draw if callable(member) else member


def _number_type(real: type, convert: Callable[[Any], Any]) -> type:
    """Stands for a type such as float, in a conversion, in ``isinstance`` and as a dtype."""
    class NumberType(type):
        def __call__(cls, *args: Any, **kwargs: Any) -> Any:
            if not symbols_in(args):
                return real(*args, **kwargs)
            is_single = real is not np.float64 and np.size(args[0]) == 1
            return convert(as_array(args[0]).item() if is_single else as_array(args[0]))

        def __instancecheck__(cls, value: Any) -> bool:
            return issubclass(real, float) if isinstance(value, Symbol) else isinstance(value, real)

        def __getattr__(cls, name: str) -> Any:
            return np.dtype(real) if name == "dtype" else getattr(real, name)

        def __eq__(cls, other: object) -> bool:
            return other is cls or other is real

        def __hash__(cls) -> int:
            return hash(real)

    return NumberType(real.__name__, (), {})


def _reduction(builtin: Function, ufunc: np.ufunc) -> Function:
    def stand_in(*args: Any, **kwargs: Any) -> Any:
        items = list(args[0] if len(args) == 1 else args)
        if "key" in kwargs or not symbols_in(items):
            return builtin(items, **kwargs)
        if ufunc.identity is not None:
            items.append(ufunc.identity)
        return functools.reduce(functools.partial(elementwise, ufunc), items)

    return stand_in


def _as_float(value: Any) -> Any:
    return value * 1.0


# Each key is the identity of what the value stands for.
BY_IDENTITY: dict[int, Any] = {id(original): stand_in for original, stand_in in (
    (float, _number_type(float, _as_float)),
    (np.float64, _number_type(np.float64, _as_float)),
    (int, _number_type(int, np.trunc)),
    (complex, _number_type(complex, lambda value: refuse(COMPLEX_ADVICE))),
    (np.r_, Joiner(np.r_)),
    (np.c_, Joiner(np.c_)),
    (builtins.min, _reduction(min, np.minimum)),
    (builtins.max, _reduction(max, np.maximum)),
    (builtins.any, _reduction(any, np.logical_or)),
    (builtins.all, _reduction(all, np.logical_and)),
)}
