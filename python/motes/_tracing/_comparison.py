"""Compares a graph with the plain function that it was traced from."""

from __future__ import annotations

import numpy as np

from .._arguments import Floats
from ._calls import Call
from ._graph import JUMPS, Graph, Operation
from ._recorder import Refusal

# How much rounding can change a result is measured, by evaluating the graph so many times with each operation's result
# disturbed by up to this share. That covers cancellation, and a comparison that rounding could turn either way.
_DISTURBED_RUNS = 24
_DISTURBANCE = 1e-13

# A zero is disturbed too, since its sign depends on the order of the operations.
_TINY = 1e-300

# The plain function may round in single precision, if it has constants of that type. Its difference from the graph may
# therefore be so many times the measured change. Between two of its own calls, no such factor is allowed.
_SINGLE_PRECISION_FACTOR = 1e7

_EXACT = JUMPS | {Operation.INPUT, Operation.NEGATE, Operation.ABS, Operation.MINIMUM, Operation.MAXIMUM,
                  Operation.SELECT}


def compare(call: Call, graph: Graph) -> None:
    """Raise an error unless the plain function repeats itself, and agrees with the graph, at every sample."""
    expected, rounding = _evaluate_with_rounding(call, graph)
    first = _plain_results(call)
    second = _plain_results(call)

    # Where either side is not finite, the sample lies outside the function's domain.
    with np.errstate(all="ignore"):
        is_comparable = np.isfinite(expected) & np.isfinite(first)
        is_unsteady = np.abs(second - first) > rounding + _DISTURBANCE * np.abs(first)
        is_wrong = is_comparable & (np.abs(first - expected) > _SINGLE_PRECISION_FACTOR * rounding)
    if is_unsteady.any():
        sample, result = np.argwhere(is_unsteady)[0]
        raise ValueError(f"{call.name} gave {first[sample, result]} and then {second[sample, result]} for the same "
                         f"arguments ({_describe(call, sample, result)}). Its result may depend only on its arguments, "
                         "and not on a random number, a counter, a clock or an earlier call")
    if is_wrong.any():
        sample, result = np.argwhere(is_wrong)[0]
        raise ValueError(f"{call.name} gives {first[sample, result]} for plain numbers, but the formula that Motes "
                         f"traced from it gives {expected[sample, result]} ({_describe(call, sample, result)}). It may "
                         "not depend on a random number, a counter or an earlier call, nor test the types of its "
                         "arguments, nor catch errors in its arithmetic")


def _evaluate_with_rounding(call: Call, graph: Graph) -> tuple[Floats, Floats]:
    """For each sample and result: the graph's value, and how far a slight disturbance of each operation moves it."""
    count = call.sample_count
    inputs = np.hstack([argument.samples.reshape(count, -1) for argument in call.arguments
                        if argument.samples is not None]).T
    random = np.random.default_rng(0)
    shape = (1 + _DISTURBED_RUNS, count)

    def disturb(operation: Operation, value: Floats) -> Floats:
        if operation in JUMPS:
            return value
        noise = random.uniform(-1, 1, (shape[0], 1))
        noise[0] = 0
        return value + noise * (_TINY if operation in _EXACT else _TINY + _DISTURBANCE * _finite_size(value))

    runs = np.stack([np.broadcast_to(output, shape) for output in graph.evaluate(inputs, disturb)], axis=-1)
    with np.errstate(all="ignore"):
        change = np.abs(runs[1:] - runs[0]).max(axis=0)
    return runs[0], np.where(np.isnan(change), np.inf, change) + _DISTURBANCE * _finite_size(runs[0])


def _finite_size(values: Floats) -> Floats:
    return np.where(np.isfinite(values), np.abs(values), 0.0)


def _plain_results(call: Call) -> Floats:
    results = np.full((call.sample_count, call.result_count), np.nan)
    for sample in range(call.sample_count):
        try:
            results[sample] = call.numbers(call.sample(sample))
        except (ArithmeticError, ValueError, Refusal):
            # Where NumPy gives NaN or infinity, the math module raises an error, and a power is complex.
            continue
    return results


def _describe(call: Call, sample: int, result: int) -> str:
    values = (f"{argument.name} = {np.array2string(np.asarray(argument.samples[sample]), threshold=12)}"
              for argument in call.arguments if argument.samples is not None)
    return (f"entry {result} of the result, " if call.result_count > 1 else "") + f"at {', '.join(values)}"
