"""NumPy's functions of single numbers, written with the operations of a graph."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from ._graph import NUMPY_FUNCTIONS, Operation
from ._recorder import Node, Refusal

# Below this angle, sin(u) / u is summed as a series of so many terms, which leaves an error of 1e-22. The quotient
# itself is undefined at zero, and its derivatives cancel near zero.
_SMALL_ANGLE = 0.1
_SINC_TERMS = 6


def _directly(operation: Operation) -> Callable[..., Node]:
    return lambda first, *others: first.apply(operation, *others)


def _truth(x: Node) -> Node:
    """Whether x counts as true."""
    return x if x.is_truth else ~x.equals(0)


def _on_truths(formula: Callable[..., Any]) -> Callable[..., Node]:
    def bitwise(*operands: Node) -> Node:
        if not all(each.is_truth or each.constant in (0, 1) for each in operands):
            raise Refusal("It applies &, |, ^ or ~ to a number. Put each comparison in parentheses, as in "
                          "(0 < x) & (x < 1), and write a power as x**2", _inputs_of(operands))
        result: Node = formula(*operands)
        return result

    return bitwise


def _inputs_of(nodes: tuple[Node, ...]) -> int:
    inputs = 0
    for node in nodes:
        inputs |= node.inputs
    return inputs


def _add(a: Node, b: Node) -> Node:
    if a.is_truth and b.is_truth:
        raise Refusal("It adds two truth values, which means 'or' to NumPy, but a count to Python. Write a | b for the "
                      "first, and 1.0 * a + b for the second", a.inputs | b.inputs)
    return a + b


def _multiply(a: Node, b: Node) -> Node:
    return a & b if a.is_truth and b.is_truth else a * b


def _where(condition: Node, a: Node, b: Node) -> Node:
    chosen = _truth(condition).select(a, b)
    return chosen.as_truth() if a.is_truth and b.is_truth else chosen


def _floor(x: Node) -> Node:
    return x.apply(Operation.FLOOR)


def _truncate(x: Node) -> Node:
    return x * 1 if x.is_truth else x.apply(Operation.SIGN) * _floor(abs(x))


def _remainder(a: Node, b: Node) -> Node:
    return a - b * _floor(a / b)


def _nearest_integer(x: Node) -> Node:
    """A half goes to the even neighbour."""
    below = _floor(x)
    fraction = x - below
    is_odd = _remainder(below, x.recorder.node(2))
    return below + fraction.equals(0.5).select(is_odd, fraction > 0.5)


def _is_nan(x: Node) -> Node:
    return ~x.equals(x).seamless()


def _ignoring_nan(operation: Operation) -> Callable[[Node, Node], Node]:
    return lambda a, b: _is_nan(a).select(b, _is_nan(b).select(a, a.apply(operation, b)))


def _log_add_exp(a: Node, b: Node) -> Node:
    """It makes only one choice between a and b, so its derivative is right where they are equal too."""
    larger = a.apply(Operation.MAXIMUM, b)
    return larger + ((a - larger) + (b - larger)).apply(Operation.EXP).apply(Operation.LOG1P)


def _logistic(x: Node) -> Node:
    """This is 1 / (1 + exp(-x)), expanded so that no exponent is above zero and nothing overflows."""
    shift = x.apply(Operation.MINIMUM, 0)
    numerator = shift.apply(Operation.EXP)
    return numerator / (numerator + (shift - x).apply(Operation.EXP))


def _sinc(x: Node) -> Node:
    angle = math.pi * x
    series = x.recorder.node(0)
    for term in reversed(range(_SINC_TERMS)):
        series = 1 / math.factorial(2 * term + 1) - angle * angle * series
    is_small = (abs(angle) < _SMALL_ANGLE).seamless()
    return is_small.select(series, angle.apply(Operation.SIN) / is_small.select(1, angle))


def _to_radians(x: Node) -> Node:
    return x * (math.pi / 180)


def _to_degrees(x: Node) -> Node:
    return x * (180 / math.pi)


# Each formula stands under the name of its function in NumPy or in scipy.special.
FORMULAS: dict[str, Callable[..., Any]] = {
    **{function.__name__: _directly(operation) for operation, function in NUMPY_FUNCTIONS.items()},

    "add": _add,
    "multiply": _multiply,
    "positive": lambda x: x,
    "conjugate": lambda x: x,
    "real": lambda x: x,
    "imag": lambda x: x.recorder.node(0),
    "fabs": abs,
    "square": lambda x: x * x,
    "reciprocal": lambda x: 1 / x,
    "float_power": _directly(Operation.POWER),
    "hypot": lambda a, b: (a * a + b * b).apply(Operation.SQRT),
    "ldexp": lambda x, exponent: x * 2**exponent,

    "exp2": lambda x: 2**x,
    "exp10": lambda x: 10**x,
    "log2": lambda x: x.apply(Operation.LOG) / math.log(2),
    "log10": lambda x: x.apply(Operation.LOG) / math.log(10),
    "logaddexp": _log_add_exp,
    "logaddexp2": lambda a, b: _log_add_exp(a * math.log(2), b * math.log(2)) / math.log(2),
    "expit": _logistic,
    "logit": lambda x: (x / (1 - x)).apply(Operation.LOG),
    "sinc": _sinc,
    "deg2rad": _to_radians,
    "radians": _to_radians,
    "rad2deg": _to_degrees,
    "degrees": _to_degrees,

    "ceil": lambda x: -_floor(-x),
    "trunc": _truncate,
    "rint": _nearest_integer,
    "floor_divide": lambda a, b: _floor(a / b),
    "remainder": _remainder,
    "fmod": lambda a, b: a - b * _truncate(a / b),
    "heaviside": lambda x, at_zero: x.equals(0).select(at_zero, 0.5 + 0.5 * x.apply(Operation.SIGN)),
    "copysign": lambda a, b: (b < 0).select(-abs(a), abs(a)),
    "signbit": lambda x: x < 0,
    "fmin": _ignoring_nan(Operation.MINIMUM),
    "fmax": _ignoring_nan(Operation.MAXIMUM),
    "where": _where,

    "less": lambda a, b: a < b,
    "less_equal": lambda a, b: a <= b,
    "greater": lambda a, b: b < a,
    "greater_equal": lambda a, b: b <= a,
    "equal": Node.equals,
    "not_equal": lambda a, b: ~a.equals(b),
    "isnan": _is_nan,
    "isinf": lambda x: abs(x).equals(math.inf).seamless(),
    "isfinite": lambda x: (abs(x) < math.inf).seamless(),
    "logical_and": lambda a, b: _truth(a) & _truth(b),
    "logical_or": lambda a, b: _truth(a) | _truth(b),
    "logical_xor": lambda a, b: _truth(a).select(~_truth(b), _truth(b)).as_truth(),
    "logical_not": lambda x: ~_truth(x),
    "bitwise_and": _on_truths(lambda a, b: a & b),
    "bitwise_or": _on_truths(lambda a, b: a | b),
    "bitwise_xor": _on_truths(lambda a, b: a.select(~b, b).as_truth()),
    "invert": _on_truths(lambda x: ~x),
}
