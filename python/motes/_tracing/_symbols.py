"""What the user's function gets in place of numbers and arrays. Both record what is done to them.

An array holds symbols and plain numbers side by side, as objects. Whatever no input affects stays a plain number.
"""

from __future__ import annotations

import functools
import math
import numbers
from collections.abc import Callable, Iterator
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import NDArray

from ._formulas import FORMULAS
from ._recorder import MOST_OPERATIONS, Node, Refusal, TooManyOperations
from ._selection import Selection

Function = Callable[..., Any]
F = TypeVar("F", bound=Function)

# Our versions of the NumPy functions that would not work on objects, or not well. The modules that hold them fill this.
IMPLEMENTATIONS: dict[Any, Function] = {}

COMPLEX_ADVICE = ("Complex numbers are not supported. Make the real and the imaginary part two components, and write "
                  "an equation for each")

_BRANCH_ADVICE = ("It needs to know whether a condition holds, as `if`, `while`, `and`, `or`, `not`, a < x < b and "
                  "sorting do. Write np.where(condition, a, b) for a choice, (a < x) & (x < b) for two conditions, "
                  "np.minimum or np.maximum for a bound, and a fixed number of passes for a loop")
_FLOAT_ADVICE = ("It needs a plain number, as an array of floats and most library functions do. Use NumPy's functions, "
                 "and return a list, or fill an array made by np.zeros_like")
_INDEX_ADVICE = ("It needs a plain integer, as an index, a key, `range` and an array of integers do. Use np.where, "
                 "np.select or np.interp to look a value up, and start an array from 0.0 rather than from 0")

_SINGLE_NUMBERS = (float, int, np.number, np.bool_, numbers.Number)

# A NumPy number has these members of an array too.
_ARRAY_MEMBERS = frozenset("T all any astype clip copy dot flatten imag item max mean min ndim prod ravel real reshape "
                           "round shape size squeeze sum tolist".split())


def implements(*functions: Any) -> Callable[[F], F]:
    def register(implementation: F) -> F:
        IMPLEMENTATIONS.update(dict.fromkeys(functions, implementation))
        return implementation

    return register


def _operator(ufunc: np.ufunc, is_reflected: bool = False) -> Function:
    def method(*operands: Any) -> Any:
        if not isinstance(operands[-1], (Symbol, *_SINGLE_NUMBERS, np.ndarray, list, tuple)):
            return NotImplemented
        return elementwise(ufunc, *(reversed(operands) if is_reflected else operands))

    return method


def _operators(ufunc: np.ufunc) -> tuple[Function, Function]:
    return _operator(ufunc), _operator(ufunc, is_reflected=True)


class Symbol:
    """Stands for one number, which depends on the inputs."""

    __slots__ = ("node",)

    def __init__(self, node: Node) -> None:
        self.node = node

    __add__, __radd__ = _operators(np.add)
    __sub__, __rsub__ = _operators(np.subtract)
    __mul__, __rmul__ = _operators(np.multiply)
    __truediv__, __rtruediv__ = _operators(np.divide)
    __floordiv__, __rfloordiv__ = _operators(np.floor_divide)
    __mod__, __rmod__ = _operators(np.remainder)
    __pow__, __rpow__ = _operators(np.power)
    __and__, __rand__ = _operators(np.bitwise_and)
    __or__, __ror__ = _operators(np.bitwise_or)
    __xor__, __rxor__ = _operators(np.bitwise_xor)
    __lt__, __gt__ = _operators(np.less)
    __le__, __ge__ = _operators(np.less_equal)
    __eq__ = _operator(np.equal)
    __ne__ = _operator(np.not_equal)
    __neg__ = _operator(np.negative)
    __pos__ = _operator(np.positive)
    __abs__ = _operator(np.absolute)
    __invert__ = _operator(np.invert)
    __floor__ = _operator(np.floor)
    __ceil__ = _operator(np.ceil)
    __trunc__ = _operator(np.trunc)

    def __divmod__(self, other: Any) -> tuple[Any, Any]:
        return self // other, self % other

    def __rdivmod__(self, other: Any) -> tuple[Any, Any]:
        return other // self, other % self

    def __round__(self, digits: int | None = None) -> Any:
        return as_array(self).round(digits or 0)

    def __bool__(self) -> bool:
        refuse(_BRANCH_ADVICE, self)

    def __float__(self) -> float:
        refuse(_FLOAT_ADVICE, self)

    def __complex__(self) -> complex:
        refuse(COMPLEX_ADVICE, self)

    def __index__(self) -> int:
        refuse(_INDEX_ADVICE, self)

    def __hash__(self) -> int:
        refuse(_INDEX_ADVICE, self)

    def __iter__(self) -> Iterator[Any]:
        raise TypeError("a single number is not iterable")

    def __getitem__(self, index: Any) -> Any:
        return as_array(self)[index]

    def __getattr__(self, name: str) -> Any:
        if name in _ARRAY_MEMBERS:
            return single_if_possible(getattr(as_array(self), name))
        if name in FORMULAS and hasattr(np, name):  # On a plain array of objects, np.sin calls each one's .sin().
            return functools.partial(elementwise, getattr(np, name), self)
        raise AttributeError(f"a number has no attribute {name!r}")

    def __deepcopy__(self, memo: Any) -> Symbol:
        return self

    def __repr__(self) -> str:
        return "<a traced number>"

    def __format__(self, specification: str) -> str:
        return repr(self)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return call_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Function, types: Any, args: Any, kwargs: Any) -> Any:
        return call_function(function, args, kwargs)


numbers.Real.register(Symbol)


class SymbolArray(np.ndarray[Any, Any]):
    """Stands for an array of floats or of truth values."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return call_ufunc(ufunc, method, inputs, options)

    def __array_function__(self, function: Function, types: Any, args: Any, kwargs: Any) -> Any:
        return NotImplemented if Selection in types else call_function(function, args, kwargs)

    def __getitem__(self, index: Any) -> Any:
        if (key := self._key_of_mask(index)) is not None:
            return Selection(self.copy(), index.copy(), key)
        entry = super().__getitem__(_checked_index(index))
        # Python's own floats would raise an error where NumPy's give infinity or NaN.
        return np.float64(entry) if type(entry) in (float, int) else entry

    def __setitem__(self, index: Any, value: Any) -> None:
        if (key := self._key_of_mask(index)) is not None:
            value = elementwise(np.where, index, Selection.unmasked(value, key), self)
            index = ...
        index = _checked_index(index)
        if isinstance(value, np.ndarray) and value.size == 1:  # Or the array itself would become the entry.
            value = value.item()
        elif isinstance(value, (list, tuple, np.ndarray)) and np.ndim(_objects(self)[index]) == 0:
            raise ValueError("setting an array element with a sequence")
        np.asarray(self)[index] = value

    def astype(self, dtype: Any, *args: Any, **kwargs: Any) -> Any:
        if not symbols_in(self):
            return traceable(as_numbers(self).astype(dtype))
        kind = np.dtype(dtype).kind
        if kind == "c":
            refuse(COMPLEX_ADVICE, self)
        return self != 0 if kind == "b" else np.trunc(self) if kind in "iu" else self * 1.0

    def clip(self, min: Any = None, max: Any = None, out: Any = None, **kwargs: Any) -> Any:
        return np.clip(self, min, max, out=out)

    def dot(self, *args: Any, **kwargs: Any) -> Any:
        return np.dot(self, *args, **kwargs)

    def round(self, *args: Any, **kwargs: Any) -> Any:
        return np.round(self, *args, **kwargs)

    def _key_of_mask(self, index: Any) -> object:
        """If the index is a mask of this array's shape with symbols in it, something that identifies the mask."""
        if not (isinstance(index, np.ndarray) and index.shape == self.shape):
            return None
        symbols = symbols_in(index)
        if not (symbols and all(symbol.node.is_truth for symbol in symbols)):
            return None
        return [("node", entry.node.index) if isinstance(entry, Symbol) else entry for entry in index.flat]


def _checked_index(index: Any) -> Any:
    if symbols_in(index):
        refuse(_INDEX_ADVICE, index)
    return as_numbers(index)


def refuse(reason: str, *values: Any) -> NoReturn:
    """Raise a `Refusal`, because of the symbols within these values."""
    nodes = [symbol.node for symbol in symbols_in(values)]
    refusal = Refusal(reason, functools.reduce(int.__or__, (node.inputs for node in nodes), 0))
    raise nodes[0].recorder.refuse(refusal) if nodes else refusal


def symbols_in(value: Any) -> list[Symbol]:
    """The symbols within any nesting of lists, tuples and arrays."""
    if isinstance(value, Symbol):
        return [value]
    if isinstance(value, np.ndarray) and value.dtype == object:
        return [entry for entry in value.flat if isinstance(entry, Symbol)]
    if isinstance(value, (list, tuple)):
        return [symbol for part in value for symbol in symbols_in(part)]
    return []


def as_array(value: Any) -> SymbolArray:
    """A view of an array of objects, or else a new one."""
    if isinstance(value, (list, tuple)):
        return np.array(_without_empty_axes(value), dtype=object).view(SymbolArray)
    return np.asarray(value, dtype=object).view(SymbolArray)


def _without_empty_axes(value: Any) -> Any:
    """Within a list, NumPy would take an array of no axes for an object, and not for its number."""
    if isinstance(value, (list, tuple)):
        return [_without_empty_axes(part) for part in value]
    return single_if_possible(value)


def _objects(value: Any) -> NDArray[Any]:
    """An array on which NumPy's own functions work, without coming back here."""
    return as_array(value).view(np.ndarray)


def single_if_possible(value: Any) -> Any:
    return value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value


def as_numbers(value: Any) -> Any:
    """The same value, with a plain copy of each `SymbolArray` that holds no symbols."""
    if type(value) in (list, tuple):
        return type(value)(as_numbers(part) for part in value)
    if isinstance(value, SymbolArray) and value.dtype != object:  # NumPy gives the indices from argsort this class.
        return np.asarray(value)
    if isinstance(value, SymbolArray) and not symbols_in(value):
        plain = np.array(value.tolist()).reshape(value.shape)
        return plain.astype(np.float64) if plain.dtype.kind in "iu" else plain
    return value


def traceable(value: Any) -> Any:
    """The same value, with a `SymbolArray` for each array of floats, so that symbols can be stored in it."""
    if type(value) in (list, tuple):
        return type(value)(traceable(part) for part in value)
    if type(value) is np.ndarray and (value.dtype == object or (value.dtype.kind == "f"
                                                                and value.size <= MOST_OPERATIONS)):
        return as_array(value)
    return value


def elementwise(function: Function, *operands: Any) -> Any:
    """Apply one of the functions that have a formula, with broadcasting."""
    if all(isinstance(operand, (Symbol, *_SINGLE_NUMBERS)) for operand in operands):
        return _apply(function, *operands)
    if not symbols_in(operands):
        return traceable(function(*as_numbers(operands)))
    arrays = np.broadcast_arrays(*map(_objects, operands))
    if arrays[0].size > MOST_OPERATIONS:
        raise TooManyOperations()
    result = np.empty(arrays[0].size, object)
    for place, entries in enumerate(zip(*(array.flat for array in arrays))):
        result[place] = _apply(function, *entries)
    return single_if_possible(result.reshape(arrays[0].shape).view(SymbolArray))


def _apply(function: Function, *entries: Any) -> Any:
    symbol = next((entry for entry in entries if isinstance(entry, Symbol)), None)
    if symbol is None:
        return single_if_possible(function(*(float(entry) if type(entry) is int else entry for entry in entries)))
    if function.__name__ not in FORMULAS:
        refuse_function(function, entries)
    node = FORMULAS[function.__name__](*(_node_of(entry, symbol) for entry in entries))
    if node.constant is None:
        return Symbol(node)
    return np.bool_(node.constant) if node.is_truth else np.float64(node.constant)


def refuse_function(function: Function, operands: Any) -> NoReturn:
    refuse(f"Motes has no formula for {function.__name__}. Write it with arithmetic and elementary functions, or "
           "tabulate it and use np.interp", operands)


def _node_of(entry: Any, beside: Symbol) -> Node:
    if isinstance(entry, Symbol):
        return entry.node
    if isinstance(entry, (complex, np.complexfloating)):
        refuse(COMPLEX_ADVICE)
    if not isinstance(entry, _SINGLE_NUMBERS):
        if isinstance(entry, np.ndarray) and entry.ndim == 0:
            return _node_of(entry[()], beside)
        raise TypeError(f"a number is combined with {entry!r}, which is no number")
    node = beside.node.recorder.node(entry)  # type: ignore[arg-type]
    return node.as_truth() if isinstance(entry, (bool, np.bool_)) else node


def call_ufunc(ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Do what ``getattr(ufunc, method)(*inputs, **options)`` does for numbers."""
    for each in inputs:
        if isinstance(each, Selection):
            return each.__array_ufunc__(ufunc, method, *inputs, **options)
    if method == "at":
        return _apply_at(ufunc, *inputs)
    out = options.get("out")
    target = out[0] if isinstance(out, tuple) else out
    if not symbols_in([inputs, options.get("initial")]) and options.get("where", True) is True:
        result = call_with_numbers(getattr(ufunc, method), inputs,
                                   {name: value for name, value in options.items() if name not in ("out", "dtype")})
    elif method == "__call__":
        result = IMPLEMENTATIONS[ufunc](*inputs) if ufunc in IMPLEMENTATIONS else elementwise(ufunc, *inputs)
        if target is not None and options.get("where", True) is not True:
            result = elementwise(np.where, options["where"], result, target)
    elif method == "outer":
        first, second = map(as_array, inputs)
        result = elementwise(ufunc, first.reshape(first.shape + (1,) * second.ndim), second)
    elif method == "reduce":
        result = _reduce(ufunc, as_array(inputs[0]), options)
    elif method == "accumulate":
        result = _accumulate(ufunc, as_array(inputs[0]), options.get("axis", 0))
    else:
        refuse(f"Motes has no formula for {ufunc.__name__}.{method}. Write a loop instead", inputs)
    if target is None:
        return result
    target[...] = result
    return target


def _apply_at(ufunc: np.ufunc, target: Any, index: Any, *operands: Any) -> None:
    places = np.arange(target.size).reshape(target.shape)[_checked_index(index)]
    for place, *entries in zip(*(array.flat for array in np.broadcast_arrays(places, *map(_objects, operands)))):
        target.flat[place] = _apply(ufunc, target.flat[place], *entries)


def _terms_of(ufunc: np.ufunc, values: SymbolArray) -> Any:
    """A sum counts truth values, and `any` and `all` give them."""
    if ufunc is np.add:
        return as_array(values * 1.0)
    return as_array(np.logical_and(values, True)) if ufunc in (np.logical_and, np.logical_or) else values


def _reduce(ufunc: np.ufunc, values: SymbolArray, options: dict[str, Any]) -> Any:
    axis = options.get("axis", 0)
    axes = list(range(values.ndim)) if axis is None or not values.ndim else np.atleast_1d(axis).tolist()
    initial = options.get("initial")
    has_initial = isinstance(initial, (Symbol, *_SINGLE_NUMBERS))
    if options.get("where", True) is not True:
        neutral = initial if ufunc.identity is None else ufunc.identity
        values = as_array(elementwise(np.where, options["where"], values, neutral))
    moved = np.moveaxis(_objects(_terms_of(ufunc, values)), axes, range(len(axes)))
    kept = moved.shape[len(axes):]
    terms = list(moved.reshape(math.prod(moved.shape[:len(axes)]), *kept))
    if has_initial or not terms:
        terms.insert(0, np.full(kept, initial if has_initial else ufunc.identity, object)[()])
    result = as_array(functools.reduce(functools.partial(elementwise, ufunc), terms))
    if options.get("keepdims"):
        result = as_array(np.expand_dims(result, tuple(axes)))
    return single_if_possible(result.copy())


def _accumulate(ufunc: np.ufunc, values: SymbolArray, axis: int) -> SymbolArray:
    result = _objects(_terms_of(ufunc, values)).copy()
    rows = np.moveaxis(result, axis, 0)
    for row in range(1, len(rows)):
        rows[row] = elementwise(ufunc, rows[row - 1], rows[row])
    return as_array(result)


def call_function(function: Function, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    """Do what one of NumPy's functions of arrays does for numbers."""
    has_symbols = bool(symbols_in([args, list(kwargs.values())]))
    if function in IMPLEMENTATIONS and (has_symbols or kwargs.get("out") is not None):
        options = dict(kwargs)
        target = options.pop("out", None)
        result = IMPLEMENTATIONS[function](*args, **options)
        if target is None:
            return result
        target[...] = result
        return target
    if function not in IMPLEMENTATIONS:
        # NumPy's own code serves for whatever only moves entries about, or is made of ufuncs.
        arrays = tuple(as_array(each) if isinstance(each, Symbol) else each for each in args)
        try:
            return traceable(np.empty(0).__array_function__(function, (np.ndarray,), arrays, without_dtype(kwargs)))
        except (TypeError, ValueError, AttributeError):
            if has_symbols:
                raise
    return call_with_numbers(function, args, kwargs)


def call_with_numbers(function: Function, args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    return traceable(function(*as_numbers(args), **{name: as_numbers(value) for name, value in kwargs.items()}))


def without_dtype(kwargs: dict[str, Any]) -> dict[str, Any]:
    """A request for floats is met by an array of objects."""
    asks_for_floats = kwargs.get("dtype") is not None and np.dtype(kwargs["dtype"]).kind == "f"
    return {**kwargs, "dtype": object} if asks_for_floats else kwargs
