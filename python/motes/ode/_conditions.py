"""Turns a condition, such as y[0] < 0, into a number that falls to zero where the condition becomes true.

The library finds the zero of a continuous number far more surely than the jump of a truth value, which may come and
go within one step. The library only sees a margin reach zero. A system whose condition holds from the start never gets
there: `Systems` ends it beforehand.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Union

from .._tracing import Graph, Node, Operation

# A margin is above zero while its condition is false. A plain truth value stands for a condition that never changes.
Margin = Union[Node, bool]

# The margin of a < b is a - b, raised by this share of a fixed bound and by the least amount. So a system that
# starts exactly on the bound, where a < b is still false, has a margin above zero.
_ROUNDING = 4 * sys.float_info.epsilon
_LEAST = 1e-300

# An infinite bound is never reached. It counts as this, because a margin must be finite.
_FARTHEST = 1e300


def margin_of(graph: Graph, nodes: Sequence[Node], variable_count: int) -> Node:
    """The margin of a graph's only output, which is a truth value.

    ``nodes`` is the graph, as replayed. So many of its first inputs change during a run.
    """
    variables = (1 << variable_count) - 1

    # For each node that is a condition, these are its own margin and that of its negation.
    margins: dict[int, tuple[Margin, Margin]] = {}

    def both_margins(place: int) -> tuple[Margin, Margin]:
        node = nodes[place]
        if node.constant is not None:
            return bool(node.constant), not node.constant
        return margins.get(place) or (0.5 - node, node - 0.5)

    output = int(graph.outputs[0])
    for place, (operation, operands, _) in enumerate(graph.nodes()):
        if operation is Operation.SELECT:
            condition, if_true, if_false = map(both_margins, operands)
            margins[place] = (_choice(condition, if_true[0], if_false[0]), _choice(condition, if_true[1], if_false[1]))
        elif operation is Operation.LESS:
            margins[place] = _less(nodes[operands[0]], nodes[operands[1]], variables)
        elif operation is Operation.LESS_OR_EQUAL:
            margins[place] = _less(nodes[operands[1]], nodes[operands[0]], variables)[::-1]
        elif operation is Operation.EQUAL and place == output:
            # Two numbers become equal where their difference changes its sign. This one margin may have either sign.
            return nodes[operands[0]] - nodes[operands[1]]
    margin = both_margins(output)[0]

    # A condition that never changes ends a system at its start or not at all, so its margin never reaches zero.
    return nodes[output].recorder.node(1) if isinstance(margin, bool) else margin


def _less(a: Node, b: Node, variables: int) -> tuple[Margin, Margin]:
    """The margins of a < b and of its negation. ``variables`` has a bit for each input that changes."""
    sides = []
    allowance = a.recorder.node(_LEAST)
    for side in (a, b):
        if not side.inputs & variables:
            side = side.apply(Operation.MINIMUM, _FARTHEST).apply(Operation.MAXIMUM, -_FARTHEST)
            allowance = allowance + _ROUNDING * abs(side)
        sides.append(side)
    difference = sides[0] - sides[1]
    return difference + allowance, -difference


def _choice(condition: tuple[Margin, Margin], if_true: Margin, if_false: Margin) -> Margin:
    """The margin of a condition that is one of two others. And, or and not are all recorded in this form."""
    holds, fails = condition
    if if_true is True:
        return _either(holds, if_false)
    if if_false is True:
        return _either(fails, if_true)
    return _either(_both(holds, if_true), _both(fails, if_false))


def _both(a: Margin, b: Margin) -> Margin:
    if isinstance(a, bool):
        return b if a else False
    return _both(b, a) if isinstance(b, bool) else a.apply(Operation.MAXIMUM, b)


def _either(a: Margin, b: Margin) -> Margin:
    if isinstance(a, bool):
        return True if a else b
    return _either(b, a) if isinstance(b, bool) else a.apply(Operation.MINIMUM, b)
