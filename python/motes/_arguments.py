"""Argument checks whose errors name the argument, what is expected and what came."""

from __future__ import annotations

import math
import operator
import os
import reprlib
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any, Union

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._memory import require_memory
from ._units import units_in, warn_of_units
from ._wrappers import magnitude_of, require_present, wrappers_in

Floats = NDArray[np.float64]
Shape = tuple[Union[int, None], ...]
Field = Union[ArrayLike, Callable[..., Any]]
PathLike = Union[str, "os.PathLike[str]"]

INT32_MAX = 2**31 - 1


def must_be(name: str, expected: str, value: object) -> str:
    return f"{name} must be {expected}, got {reprlib.repr(value)}"


def integer(name: str, value: Any, least: int, most: int = INT32_MAX) -> int:
    """An int; a whole float such as ``5e4`` counts as one."""
    if type(value) is not int:
        require_present(name, [value])
    try:
        if isinstance(value, (bool, np.bool_)):
            raise TypeError
        whole = isinstance(value, (float, np.floating)) and float(value).is_integer()
        number = int(value) if whole else operator.index(value)
    except TypeError:
        raise TypeError(must_be(name, "an integer", value)) from None
    if not least <= number <= most:
        raise ValueError(must_be(name, f"at least {least}" if number < least else f"at most {most:,}", value))
    return number


def real(name: str, value: Any) -> float:
    """A finite float."""
    if type(value) is float and math.isfinite(value):
        return value
    if type(value) is not int:
        require_present(name, [value])
    try:
        if isinstance(value, (str, bytes, bool, np.bool_)) or np.ndim(value) or np.iscomplexobj(value):
            raise TypeError
        number = float(value)
    except OverflowError:
        number = math.inf
    except (TypeError, ValueError):
        units = "".join(f" without a unit such as {unit}" for unit in units_in(value)[:1])
        raise TypeError(must_be(name, f"a real number{units}", value)) from None
    if not math.isfinite(number):
        raise ValueError(must_be(name, "finite", value))
    if type(value) is not int:
        warn_of_units(name, value)
    return number


def positive(name: str, value: Any) -> float:
    number = real(name, value)
    if number <= 0:
        raise ValueError(must_be(name, "above zero", value))
    return number


def non_negative(name: str, value: Any) -> float:
    number = real(name, value)
    if number < 0:
        raise ValueError(must_be(name, "zero or more", value))
    return number


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if isinstance(value, str) and value in options:
        return str(value)
    kind = ValueError if isinstance(value, str) else TypeError
    raise kind(must_be(name, f"one of {', '.join(map(repr, options))}", value))


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(must_be(name, "True or False", value))
    return bool(value)


def path(name: str, value: Any) -> Path:
    if not isinstance(value, (str, os.PathLike)):
        raise TypeError(must_be(name, "a file's path", value))
    return Path(value).expanduser()


def optional_path(name: str, value: Any) -> Path | None:
    return None if value is None else path(name, value)


def array(name: str, value: Any, *shapes: Shape) -> Floats:
    """A finite, contiguous float64 copy of any real array-like of one of the shapes, where None is any length."""
    given = real_array(name, value, *shapes)
    require_memory(f"{name} of shape {given.shape}", 9 * given.size)
    if given.itemsize > 8:
        with np.errstate(over="ignore"):
            given = given.astype(np.float64)
    numbers = np.array(given, dtype=np.float64, order="C")
    require_all(name, numbers, np.isfinite(numbers), "finite")
    return numbers


def one_each(name: str, value: Any, count: int) -> Floats:
    """An `array` of so many numbers. One number stands for them all."""
    numbers = array(name, value, (count,), ())
    return numbers if numbers.ndim else np.full(count, numbers)


def real_array(name: str, value: Any, *shapes: Shape) -> NDArray[Any]:
    """The same checks of kind and shape, but no copy where none is needed, and no look at the values."""
    def wanted() -> str:
        return " or ".join(map(str, shapes)).replace("None", "n")

    def converted(conversion: Callable[[Any], NDArray[Any]], source: Any) -> NDArray[Any]:
        try:
            return conversion(source)
        except (TypeError, ValueError, OverflowError, RuntimeError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"{must_be(name, f'real numbers of shape {wanted()}', value)}: {error}") from None

    given: NDArray[Any] = value
    if type(given) is not np.ndarray:
        given = converted(np.asanyarray, _unwrapped(name, value))
    if type(given) is not np.ndarray:
        # A variable of a netCDF file, or an image of astropy, shows its mask only once it is an array.
        require_present(name, [given])
        given = np.asarray(given)
    if given.dtype.kind == "O":
        require_present(name, wrappers_in(given.tolist()))
        given = converted(_from_objects, given)
    if given.dtype.kind not in "fiub":
        raise TypeError(must_be(name, f"real numbers of shape {wanted()}", value))

    for shape in shapes:
        if given.ndim == len(shape) and all(want in (None, have) for want, have in zip(shape, given.shape)):
            return given
    if given.shape == (0,) and shapes[0][:1] in ((None,), (0,)):
        return given.reshape([length or 0 for length in shapes[0]])
    raise ValueError(f"{name} must have shape {wanted()}, got {given.shape}")


def _unwrapped(name: str, value: Any) -> Any:
    """What NumPy can convert, after a look at the units and the masks that it would drop."""
    if wrappers := wrappers_in(value):
        require_present(name, wrappers)
        warn_of_units(name, wrappers)
    value = magnitude_of(value)  # Or pint would warn again.

    # NumPy refuses a torch tensor while it records gradients.
    return value.detach() if hasattr(value, "detach") else value


def _from_objects(objects: NDArray[Any]) -> NDArray[Any]:
    """Numbers, if the objects are such. pandas gives its nullable masks and indices as objects too."""
    kinds = set(map(type, objects.flat))
    if any(issubclass(kind, (str, bytes, type(None))) for kind in kinds):
        return objects
    if kinds == {bool}:
        return objects.astype(bool)
    if kinds == {int} and np.max(np.abs(objects)) <= INT32_MAX:
        return objects.astype(np.int64)
    return objects.astype(np.float64)


def require_all(name: str, numbers: NDArray[Any], holds: NDArray[np.bool_], expected: str) -> None:
    """Name the first entry for which ``holds`` is false."""
    if not holds.all():
        index = np.unravel_index(np.argmin(holds), holds.shape)
        entry = f"{name}[{', '.join(map(str, index))}]" if index else "it"
        raise ValueError(f"{name} must be {expected}, but {entry} is {numbers[index]}")


def extent(name: str, value: Any, axes: int) -> Floats:
    """The least and the greatest value of each coordinate in turn."""
    limits = array(name, value, (2 * axes,))
    if not ((limits[::2] < limits[1::2]).all() and np.abs(limits).max() < 1e150):
        form = ", ".join(f"{axis}_min, {axis}_max" for axis in "xyz"[:axes])
        raise ValueError(must_be(name, f"({form}), each pair rising and within ±1e150", value))
    return limits


def generator(seed: Any) -> np.random.Generator:
    return np.random.default_rng(None if seed is None else integer("seed", seed, 0, 2**128))


def sample(name: str, field: Any, points: Floats) -> Floats:
    """A value for each point, from one number, an array, or a function of the coordinates."""
    return one_each(name, evaluate(name, field, points) if callable(field) else field, len(points))


def evaluate(name: str, function: Callable[..., Any], points: Floats) -> Any:
    """Call a function of the coordinates."""
    try:
        return function(*points.T.copy())
    except TypeError as error:
        if error.__traceback__ is None or error.__traceback__.tb_next is not None:  # It was raised within.
            raise
        raise TypeError(f"{name} must take the arrays {', '.join('xyz'[:points.shape[1]])}: {error}") from None
