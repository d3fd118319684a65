"""Calls the user's function, with numbers or with symbols, and reads what it returns."""

from __future__ import annotations

import functools
import numbers
import reprlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arguments import Floats
from ._arguments import Argument
from ._recorder import Refusal
from ._selection import Selection, refuse_selection
from ._symbols import COMPLEX_ADVICE, Symbol


class WrongResult(Exception):
    """The function has returned something other than the numbers that are wanted. The message says what."""


@dataclass(frozen=True)
class Call:
    """The user's function, with what it takes and how many numbers it must return."""

    name: str
    function: Callable[..., Any]
    arguments: Sequence[Argument]
    result_count: int

    @property
    def sample_count(self) -> int:
        return max(len(argument.samples) for argument in self.arguments if argument.samples is not None)

    @functools.cached_property
    def shared(self) -> frozenset[Argument]:
        """The parameters that are the same for all systems."""
        return frozenset(each for each in self.arguments if each.parameter and each.parameter.is_shared)

    def input_numbers(self) -> list[range]:
        """Which inputs of the graph each argument has."""
        ends = np.cumsum([argument.input_count for argument in self.arguments]).tolist()
        return [range(end - argument.input_count, end) for argument, end in zip(self.arguments, ends)]

    def arguments_among(self, inputs: int) -> list[Argument]:
        """The arguments that have any of the inputs whose bits are set."""
        return [argument for argument, own in zip(self.arguments, self.input_numbers())
                if any(inputs >> number & 1 for number in own)]

    def sample(self, number: int) -> list[Any]:
        """The arguments' values in one of the calls that check the graph. Shared parameters are as they were given."""
        return [each.constant() if each in self.shared else each.sample(number) for each in self.arguments]

    def results(self, function: Callable[..., Any], values: Sequence[Any]) -> list[Any]:
        """The single numbers or symbols that the function, or a copy of it, returns for these arguments."""
        pairs = list(zip(self.arguments, values))
        with np.errstate(all="ignore"):
            returned = function(*(value for argument, value in pairs if not argument.is_keyword),
                                **{argument.name: value for argument, value in pairs if argument.is_keyword})
        results = list(_entries_of(returned))
        if len(results) != self.result_count:
            raise WrongResult(f"{len(results):,}")
        return results

    def numbers(self, values: Sequence[Any]) -> Floats:
        """What the plain function returns for these arguments."""
        return np.array(self.results(self.function, values), np.float64)


def _entries_of(returned: Any) -> Iterator[Any]:
    if isinstance(returned, (Symbol, float, numbers.Real, np.bool_)):
        yield returned
    elif isinstance(returned, (complex, np.complexfloating)):
        raise Refusal(COMPLEX_ADVICE)
    elif isinstance(returned, Selection):
        refuse_selection()
    elif isinstance(returned, (list, tuple)):
        for part in returned:
            yield from _entries_of(part)
    elif hasattr(returned, "__array__") and np.asarray(returned).dtype.kind in "fiubcO":
        for part in np.asarray(returned).flat:
            yield from _entries_of(part)
    else:
        raise WrongResult(reprlib.repr(returned))
