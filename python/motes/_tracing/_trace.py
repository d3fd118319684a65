"""`trace`."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arguments import must_be
from . import _failures
from ._arguments import Argument
from ._calls import Call
from ._comparison import compare
from ._copies import Copier
from ._graph import Graph
from ._recorder import Node, Recorder, Refusal
from ._symbols import Symbol, as_array, single_if_possible


@dataclass(frozen=True)
class Traced:
    """A function as a graph, whose inputs are the numbers of the arguments in their order.

    Attributes
    ----------
    jumps_with : frozenset of str
        The names of the arguments whose change can make a result jump. A kink is no jump.
    is_truth : bool
        Whether all of the results are truth values.
    """

    graph: Graph
    jumps_with: frozenset[str]
    is_truth: bool


def trace(name: str, function: Any, arguments: Sequence[Argument], result_count: int, wanted: str) -> Traced:
    """Record what the function computes, and check the record against the function at the arguments' samples.

    A parameter that all systems share is an input like any other, unless the function needs its value, as in an `if`.
    Then it becomes a constant, and the graph ignores that input. ``name`` and ``wanted`` are for the errors: they say
    what the user calls the function, and what it should return.
    """
    if not callable(function):
        raise TypeError(must_be(name, "a function", function))
    call = Call(name, function, arguments, result_count)
    try:
        results = _record_in_any_way(call)
    except Exception as error:
        failure = error
    else:
        recorder = results[0].recorder
        graph = recorder.graph(results, name)
        compare(call, graph)
        _failures.warn_of_two_readings(call, graph)
        jumping = call.arguments_among(recorder.inputs_of_jumps(results))
        return Traced(graph, frozenset(argument.name for argument in jumping), all(node.is_truth for node in results))
    raise _failures.explained(call, failure, wanted)


def _record_in_any_way(call: Call) -> list[Node]:
    """The nodes of the results.

    A library may object to a symbol or to a stand-in with an error of its own, which does not tell the cause. So the
    later attempts leave out the symbols that can be done without, and then the stand-ins.
    """
    attempts: list[set[Argument]] = [set(), set(call.shared)]
    for fixed in attempts:
        try:
            return _record_and_fix(call, fixed)
        except Refusal:
            raise
        except Exception as error:
            failure = error
    with contextlib.suppress(Exception):
        return _record(call, call.shared, copy=lambda value: value)
    raise failure


def _record_and_fix(call: Call, fixed: set[Argument]) -> list[Node]:
    """Record the function, and add to ``fixed`` each shared parameter whose value it needs."""
    while True:
        try:
            return _record(call, fixed, Copier().copy)
        except Refusal as refusal:
            needed = set(call.arguments_among(refusal.inputs))
            if not needed or not needed <= call.shared - fixed:
                raise
            fixed |= needed


def _record(call: Call, fixed: Collection[Argument], copy: Callable[[Any], Any]) -> list[Node]:
    recorder = Recorder()
    values = [copy(argument.constant()) if argument in fixed or argument.samples is None
              else _symbols_for(argument.samples, inputs, recorder)
              for argument, inputs in zip(call.arguments, call.input_numbers())]
    try:
        results = call.results(copy(call.function), values)
    except Exception:
        if recorder.refusal is None:
            raise
    if recorder.refusal is not None:
        raise recorder.refusal
    return [_node_of(result, recorder) for result in results]


def _symbols_for(samples: Any, inputs: range, recorder: Recorder) -> Any:
    nodes = [recorder.input(number) for number in inputs]
    symbols = [Symbol(node.as_truth() if samples.dtype == bool else node) for node in nodes]
    return single_if_possible(as_array(symbols).reshape(samples.shape[1:]))


def _node_of(result: Any, recorder: Recorder) -> Node:
    node = recorder.node(result.node if isinstance(result, Symbol) else result)
    return node.as_truth() if isinstance(result, (bool, np.bool_)) else node
