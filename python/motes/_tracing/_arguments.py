"""The arguments of a function that is to be traced."""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _systems
from .._arguments import Floats
from .._wrappers import require_present, wrappers_in
from ._symbols import COMPLEX_ADVICE

# Nearby states lie at these relative distances. The largest ones change signs too.
_NEARBY_DISTANCES = (0.01, 0.3, 3.0)


@dataclass(frozen=True, eq=False)
class Parameter:
    """A further argument that the user gave for the function.

    Attributes
    ----------
    values : ndarray or None
        The number for each system, or one for all. None stands for anything that is not numbers.
    """

    name: str
    given: Any
    values: NDArray[Any] | None

    @staticmethod
    def parse(name: str, given: Any) -> Parameter:
        require_present(name, wrappers_in(given))
        kind = _kind_of(given)
        if kind == "c":
            raise TypeError(f"{name} must be real. {COMPLEX_ADVICE}")
        if kind not in "fiub":
            return Parameter(name, given, None)
        return Parameter(name, given, _systems.numbers(name, given))

    @property
    def is_shared(self) -> bool:
        """Whether it is one and the same for all systems."""
        return self.values is None or _systems.compact(self.values, self.values.ndim).size == 1

    def advice_for_an_array(self) -> str:
        assert self.values is not None
        return (f"{self.name} has shape {self.values.shape}, and an array among the arguments gives one number to "
                "each system. To give every system a whole vector or matrix, bind it to the function, with a closure "
                "or as in functools.partial(f, A=A). To vary its entries, pass each as an argument of its own")


def _kind_of(value: Any) -> str:
    """The kind of NumPy's dtype that the value has as an array, and "O" if it is not meant as one."""
    if isinstance(value, bool) or callable(value):  # A switch chooses between formulas, so it is no input.
        return "O"
    if isinstance(value, numbers.Number):
        return "c" if isinstance(value, (complex, np.complexfloating)) else "f"
    if type(value) in (list, tuple, range):  # A named tuple is an object with attributes.
        if set(map(type, value)) <= {float, int}:
            return "f" if len(value) else "O"
        kinds = {"b" if isinstance(part, bool) else _kind_of(part) for part in value}
        return "O" if not kinds <= set("fiubc") else "c" if "c" in kinds else "f"
    if not hasattr(value, "__array__"):
        return "O"
    kind: str = getattr(getattr(value, "dtype", None), "kind", "f")
    if kind == "O" and all(isinstance(entry, numbers.Real) for entry in np.asarray(value).flat):
        return "f"
    return kind


@dataclass(frozen=True, eq=False)
class Argument:
    """One argument of a call. Each of its numbers is an input of the graph, in the order of the arguments.

    Attributes
    ----------
    samples : ndarray or None
        Its value in each of the calls that check the graph, along the first axis. None is for a parameter that is not
        numbers, which is passed as it is.
    parameter : Parameter or None
        None is for a variable, such as the time or the state.
    is_keyword : bool
        Whether it is passed by its name.
    """

    name: str
    samples: NDArray[Any] | None
    parameter: Parameter | None = None
    is_keyword: bool = False

    @property
    def input_count(self) -> int:
        return 0 if self.samples is None else int(np.prod(self.samples.shape[1:]))

    def constant(self) -> Any:
        """The value of a parameter that all systems share."""
        assert self.parameter is not None
        values = self.parameter.values
        return self.parameter.given if values is None or values.ndim == 0 else values.flat[0].item()

    def sample(self, number: int) -> Any:
        """A fresh copy, since the function may write to it."""
        assert self.samples is not None
        return self.samples[number].astype(bool if self.samples.dtype == bool else np.float64)


def nearby(states: Floats, random: np.random.Generator) -> Floats:
    """Each of these states, moved by each of a few distances. No component stays zero, as that would hide terms."""
    sizes = np.abs(states)
    typical = sizes.max(axis=-1, keepdims=True)
    scales = np.where(sizes > 0, sizes, np.where(typical > 0, typical, 1))
    with np.errstate(over="ignore", invalid="ignore"):
        return np.concatenate([states + distance * scales * random.uniform(-1, 1, states.shape)
                               for distance in _NEARBY_DISTANCES])
