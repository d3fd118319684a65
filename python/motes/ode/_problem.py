"""The systems of a call: their starts, their spans of time and their parameters."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _arguments, _systems
from .._arguments import Floats, must_be
from .._batch.inputs import Inputs
from .._native import abi
from .._tracing import Argument, Parameter, nearby

MOST_COMPONENTS = abi.constant("ODE_MOST_COMPONENTS")

# One place is kept for the threshold of a divergence map.
_MOST_ARGUMENTS = abi.constant("ODE_MOST_PARAMETERS") - 1

# The graph is checked at the starts of so many systems, and near those starts.
_SAMPLED_SYSTEMS = 4

# A check of all systems takes so many numbers at a time.
_BLOCK_NUMBERS = 1 << 19


@dataclass(frozen=True)
class Problem:
    """``inputs`` has y0, t_start, t_end and each of the parameters that is numbers, under its name."""

    inputs: Inputs
    parameters: list[Parameter]

    @staticmethod
    def parse(y0: NDArray[Any], t_start: Any, t_end: Any, args: Any,
              further: Mapping[str, tuple[NDArray[Any], int]]) -> Problem:
        """``further`` has more arrays for the inputs, each with the number of the axes of its rows."""
        if not isinstance(args, (tuple, list)):
            raise TypeError(must_be("args", "a tuple, such as (k,) for one argument", args))
        if len(args) > _MOST_ARGUMENTS:
            raise ValueError(f"args must have at most {_MOST_ARGUMENTS} entries, got {len(args):,}")
        parameters = [Parameter.parse(f"args[{place}]", value) for place, value in enumerate(args)]
        given = {"y0": (y0, 1), "t_start": (_systems.numbers("t_start", t_start), 0),
                 "t_end": (_systems.numbers("t_end", t_end), 0), **further}
        shape = Inputs.gather(given).shape
        for parameter in parameters:
            if parameter.values is not None:
                shape = _joined(shape, parameter, parameter.values.shape)
                given[parameter.name] = (parameter.values, 0)
        return Problem(Inputs.gather(given), parameters)

    @property
    def component_count(self) -> int:
        return self.inputs.row_shape("y0")[0]

    def require_sound_numbers(self) -> None:
        axes = len(self.inputs.shape)
        for name in ("y0", "t_start", "t_end"):
            _systems.require(name, self.inputs.arrays[name], axes, "finite")
        for parameter in self.parameters:
            if parameter.values is not None and parameter.values.dtype.kind == "f":
                # A parameter may be infinite, as a time scale is when its effect is switched off. Its sign is finite.
                signs = np.asarray(np.sign(self.inputs.arrays[parameter.name]))
                _systems.require(parameter.name, signs, axes, "a number")

    def blocks(self, *names: str) -> Iterator[tuple[slice, list[Floats]]]:
        """All systems, a range at a time, with their rows of these inputs."""
        count = len(self.inputs)
        length = _BLOCK_NUMBERS // max(math.prod(self.inputs.row_shape(name)) for name in names)
        for first in range(0, count, length):
            part = slice(first, min(first + length, count))
            systems = np.arange(part.start, part.stop)
            yield part, [self.inputs.picked(name, systems).astype(np.float64) for name in names]

    def arguments(self) -> list[Argument]:
        """What f and stop take. The samples are a few of the systems' starts, and nearby states at other times."""
        random = np.random.default_rng(0)
        last = len(self.inputs) - 1
        systems = np.unique(np.r_[0, last, np.round(last * random.random(_SAMPLED_SYSTEMS - 2))]).astype(np.int64)
        starts = self._picked("y0", systems).astype(np.float64)
        states = np.concatenate([starts, nearby(starts, random)])
        repeated = np.resize(systems, len(states))

        shares = np.r_[np.zeros(len(systems)), random.random(len(states) - len(systems))]
        times = (1 - shares) * self._picked("t_start", repeated) + shares * self._picked("t_end", repeated)
        return [Argument("t", times.astype(np.float64)), Argument("y", states),
                *(Argument(each.name, None if each.values is None else self._picked(each.name, repeated), each)
                  for each in self.parameters)]

    def _picked(self, name: str, systems: NDArray[np.int64]) -> NDArray[Any]:
        if len(self.inputs):
            return self.inputs.picked(name, systems)
        # With no systems at all, the function is still traced, so that its errors show.
        return np.ones((len(systems), *self.inputs.row_shape(name)), self.inputs.arrays[name].dtype)


def states(y0: Any, most_components: int) -> NDArray[Any]:
    if getattr(getattr(y0, "dtype", None), "kind", None) == "c" or (
            isinstance(y0, (list, tuple)) and any(isinstance(entry, complex) for entry in y0)):
        raise TypeError("y0 must be real. Make the real and the imaginary part of a complex number two components")
    array = _systems.numbers("y0", y0)
    if not (array.ndim and 1 <= array.shape[-1] <= most_components):
        raise ValueError(f"y0 must have shape (..., d), with d from 1 to {most_components:,} components, got "
                         f"{array.shape}. For systems of one component, add a last axis, as in y0[..., None]")
    return array


def _joined(shape: tuple[int, ...], parameter: Parameter, own: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(shape, own)
    except ValueError:
        raise ValueError(f"{parameter.name} does not broadcast over the systems, which have shape {shape}: "
                         f"{parameter.advice_for_an_array()}") from None


def kept_times(times: Any) -> Floats | None:
    if times is None:
        return None
    array = _arguments.array("times", times, (None,))
    earlier, later = array[:-1], array[1:]
    if not ((earlier <= later).all() or (earlier >= later).all()):
        raise ValueError(must_be("times", "in rising or in falling order", times))
    return array


def require_within_runs(times: Floats, problem: Problem) -> None:
    """Refuse a time that no system passes, since it could only give NaN."""
    rising = np.sort(times)

    # Each run adds one at the first time that it passes, and takes one away after the last.
    changes = np.zeros(len(times) + 1, np.int64)
    for _, (start, end) in problem.blocks("t_start", "t_end"):
        changes += np.bincount(np.searchsorted(rising, np.minimum(start, end), "left"), minlength=len(changes))
        changes -= np.bincount(np.searchsorted(rising, np.maximum(start, end), "right"), minlength=len(changes))
    missed = rising[np.cumsum(changes)[:-1] == 0]
    if len(problem.inputs) and missed.size:
        raise ValueError(f"times must lie between t_start and t_end, but {missed.size:,} of them lie outside every "
                         f"system's run; the first is {missed[0]}")
