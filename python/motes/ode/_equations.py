"""The user's functions, as the one graph that the library takes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._tracing import Argument, Graph, Node, Recorder, Traced, trace
from ._conditions import margin_of


@dataclass(frozen=True)
class Equations:
    """The graphs' inputs are the time, the components and the parameters.

    Attributes
    ----------
    graph : Graph
        Its outputs are the rates of change, and then the stop function if there is one.
    parameters : tuple of str
        The names of the inputs that are the parameters.
    condition : Graph or None
        If the systems stop where a condition becomes true, this is the condition. It may be true at the start.
    """

    graph: Graph
    component_count: int
    parameters: tuple[str, ...]
    condition: Graph | None

    @property
    def has_stop(self) -> bool:
        return len(self.graph.outputs) > self.component_count


def trace_rates(f: Any, arguments: Sequence[Argument]) -> Traced:
    count = arguments[1].input_count
    wanted = f"{count:,} numbers, one for each entry along the last axis of y0" if count > 1 else "one number"
    return trace("f", f, arguments, count, wanted)


def trace_stop(stop: Any, arguments: Sequence[Argument]) -> Traced:
    if isinstance(stop, (list, tuple)):
        raise TypeError("stop must be one function. To stop at the first of several events, return a condition such "
                        "as (y[0] < 0) | (y[1] > 9)")
    if getattr(stop, "direction", 0):
        raise ValueError("stop.direction is not supported: a system stops at any change of sign. Return a condition "
                         "such as (y[0] < 0) & (y[1] < 0) instead")
    return trace("stop", stop, arguments, 1, "one number or one truth value")


class Assembly:
    """Joins traced functions into `Equations`. Only the parameters that one of the functions uses become inputs."""

    def __init__(self, arguments: Sequence[Argument], functions: Sequence[Traced], component_count: int) -> None:
        self._recorder = Recorder()
        self._time = self._recorder.input(0)
        self.state = [self._recorder.input(1 + component) for component in range(component_count)]
        self._names: list[str] = []

        used = set().union(*(function.graph.inputs_used() for function in functions))
        numeric = [argument for argument in arguments[2:] if argument.input_count]
        self._parameters = [self.parameter(argument.name) if number in used else self._recorder.node(0)
                            for number, argument in enumerate(numeric, 1 + arguments[1].input_count)]

    def parameter(self, name: str) -> Node:
        """A further input, which is filled from the array of this name."""
        self._names.append(name)
        return self._recorder.input(len(self.state) + len(self._names))

    def call(self, function: Traced, state: Sequence[Node]) -> list[Node]:
        return self._recorder.outputs_of(function.graph, [self._time, *state, *self._parameters])

    def equations(self, rates: Sequence[Node], stop: Node | None) -> Equations:
        """``stop`` is a number whose sign is watched, or a truth value."""
        condition = None
        if stop is not None and stop.is_truth:
            condition = self._recorder.graph([stop], "stop")
            inputs = [self._recorder.input(number) for number in range(1 + len(self.state) + len(self._names))]
            stop = margin_of(condition, self._recorder.replay(condition, inputs), 1 + len(self.state))
        graph = self._recorder.graph([*rates] if stop is None else [*rates, stop], "the equations")
        return Equations(graph, len(self.state), tuple(self._names), condition)
