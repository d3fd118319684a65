"""Records operations as the nodes of a graph."""

from __future__ import annotations

import sys
import traceback
from collections.abc import Sequence
from typing import Any, Union

import numpy as np

from ._graph import JUMPS, MOST_NODES, NUMPY_FUNCTIONS, Graph, Operation
from ._origins import users_line

# A function may repeat itself, and compute what it never returns. So it may do several times as many operations as a
# graph can have nodes. An endless loop reaches this limit within a second or two.
MOST_OPERATIONS = 4 * MOST_NODES

_SIZE_ADVICE = (f"a graph can have {MOST_NODES:,} nodes at most. Look for an endless loop, or use fewer equations or "
                "shorter tables")

# For these operations, the constant that leaves the other operand as it is.
_NEUTRAL_SECOND = {Operation.ADD: 0, Operation.SUBTRACT: 0, Operation.MULTIPLY: 1, Operation.DIVIDE: 1,
                   Operation.POWER: 1}
_COMMUTATIVE = frozenset({Operation.ADD, Operation.MULTIPLY, Operation.EQUAL})

Operand = Union["Node", float]


class Refusal(TypeError):
    """The function has done something that no graph can express.

    Attributes
    ----------
    line : str
        The user's line that did it.
    inputs : int
        If the function needs the value of a node, this has a bit for each input on which the node depends.
    """

    def __init__(self, reason: str, inputs: int = 0) -> None:
        super().__init__(reason)
        self.line = users_line(traceback.walk_stack(sys._getframe()))
        self.inputs = inputs


class TooManyOperations(Refusal):
    def __init__(self) -> None:
        super().__init__(f"It does over {MOST_OPERATIONS:,} operations, but {_SIZE_ADVICE}")


class Node:
    """A value in a recorder's graph. Arithmetic and comparisons on it record further nodes."""

    __slots__ = ("recorder", "index", "is_truth")

    def __init__(self, recorder: Recorder, index: int, is_truth: bool = False) -> None:
        self.recorder = recorder
        self.index = index
        self.is_truth = is_truth

    @property
    def constant(self) -> float | None:
        """The value, if no input affects it."""
        return self.recorder.constants.get(self.index)

    @property
    def inputs(self) -> int:
        """A bit for each input that affects the value."""
        return self.recorder.inputs_of[self.index]

    def apply(self, operation: Operation, *others: Operand) -> Node:
        return self.recorder.record(operation, self, *others)

    def select(self, if_true: Operand, if_false: Operand) -> Node:
        return self.apply(Operation.SELECT, if_true, if_false)

    def as_truth(self) -> Node:
        """The same node, which the caller knows to be 0 or 1."""
        return Node(self.recorder, self.index, True)

    def seamless(self) -> Node:
        """Declare that this comparison only chooses between two formulas for one smooth function."""
        self.recorder.seamless.add(self.index)
        return self

    def equals(self, other: Operand) -> Node:
        return self.apply(Operation.EQUAL, other).as_truth()

    def __lt__(self, other: Operand) -> Node:
        return self.apply(Operation.LESS, other).as_truth()

    def __gt__(self, other: Operand) -> Node:
        return self.recorder.record(Operation.LESS, other, self).as_truth()

    def __le__(self, other: Operand) -> Node:
        return self.apply(Operation.LESS_OR_EQUAL, other).as_truth()

    def __and__(self, other: Node) -> Node:
        return self.select(other, 0).as_truth()

    def __or__(self, other: Node) -> Node:
        return self.select(1, other).as_truth()

    def __invert__(self) -> Node:
        return self.select(0, 1).as_truth()

    def __neg__(self) -> Node:
        return self.apply(Operation.NEGATE)

    def __abs__(self) -> Node:
        return self.apply(Operation.ABS)

    def __add__(self, other: Operand) -> Node:
        return self.apply(Operation.ADD, other)

    def __sub__(self, other: Operand) -> Node:
        return self.apply(Operation.SUBTRACT, other)

    def __rsub__(self, other: Operand) -> Node:
        return self.recorder.record(Operation.SUBTRACT, other, self)

    def __mul__(self, other: Operand) -> Node:
        return self.apply(Operation.MULTIPLY, other)

    def __truediv__(self, other: Operand) -> Node:
        return self.apply(Operation.DIVIDE, other)

    def __rtruediv__(self, other: Operand) -> Node:
        return self.recorder.record(Operation.DIVIDE, other, self)

    def __rpow__(self, other: Operand) -> Node:
        return self.recorder.record(Operation.POWER, other, self)

    __radd__ = __add__
    __rmul__ = __mul__


class Recorder:
    """A growing graph, in which equal nodes are one and operations on constants are done at once.

    Attributes
    ----------
    refusal : Refusal or None
        The first that was raised. NumPy, or the user's function, may have caught it and gone on with a wrong value.
    """

    def __init__(self) -> None:
        self.constants: dict[int, float] = {}
        self.inputs_of: list[int] = []
        self.seamless: set[int] = set()
        self.refusal: Refusal | None = None
        self._nodes: list[tuple[Operation, tuple[int, ...]]] = []
        self._indices: dict[Any, int] = {}
        self._operation_count = 0

    def refuse(self, refusal: Refusal) -> Refusal:
        """Remember a refusal, which the caller then raises."""
        self.refusal = self.refusal or refusal
        return refusal

    def input(self, number: int) -> Node:
        key = (Operation.INPUT, (number,))
        return Node(self, self._add(key, key, 1 << number))

    def node(self, operand: Operand) -> Node:
        """The node itself, or that of a constant."""
        if isinstance(operand, Node):
            if operand.recorder is not self:
                raise self.refuse(Refusal("It uses a value that an earlier call has stored. The result may depend only "
                                          "on the arguments, so keep nothing from one call to the next"))
            return operand
        value = float(operand)
        index = self._add(value.hex(), (Operation.CONSTANT, ()), 0)  # As text, -0 differs from 0, and NaN equals NaN.
        self.constants[index] = value
        return Node(self, index)

    def record(self, operation: Operation, *operands: Operand) -> Node:
        self._operation_count += 1
        if self._operation_count > MOST_OPERATIONS:
            raise self.refuse(TooManyOperations())
        indices = [self.node(operand).index for operand in operands]
        inputs = 0
        for index in indices:
            inputs |= self.inputs_of[index]
        if not inputs:
            with np.errstate(all="ignore"):
                return self.node(NUMPY_FUNCTIONS[operation](*(self.constants[index] for index in indices)))
        if (same := self._equal_operand(operation, indices)) is not None:
            return Node(self, same)
        key = (operation, tuple(sorted(indices) if operation in _COMMUTATIVE else indices))
        return Node(self, self._add(key, key, inputs))

    def replay(self, graph: Graph, inputs: Sequence[Operand]) -> list[Node]:
        """Record a finished graph with these inputs, and return the counterpart of each of its nodes."""
        nodes: list[Node] = []
        for operation, operands, constant in graph.nodes():
            if operation is Operation.CONSTANT:
                nodes.append(self.node(constant))
            elif operation is Operation.INPUT:
                nodes.append(self.node(inputs[operands[0]]))
            else:
                nodes.append(self.record(operation, *(nodes[operand] for operand in operands)))
        return nodes

    def outputs_of(self, graph: Graph, inputs: Sequence[Operand]) -> list[Node]:
        """`replay`, for a caller that wants only the results."""
        nodes = self.replay(graph, inputs)
        return [nodes[output] for output in graph.outputs]

    def graph(self, outputs: Sequence[Node], name: str) -> Graph:
        """The nodes that these outputs need. ``name`` says what they are, for an error."""
        needed = self._needed_by(outputs)
        if len(needed) > MOST_NODES:
            raise ValueError(f"the graph of {name} has {len(needed):,} nodes, but {_SIZE_ADVICE}")
        places = {index: place for place, index in enumerate(needed)}
        operands = np.zeros((len(needed), 3), np.int32)
        for place, index in enumerate(needed):
            operation, own = self._nodes[index]
            operands[place, :len(own)] = own if operation is Operation.INPUT else [places[each] for each in own]
        return Graph(np.array([self._nodes[index][0] for index in needed], np.int32), operands,
                     np.array([self.constants.get(index, 0.0) for index in needed]),
                     np.array([places[output.index] for output in outputs], np.int32))

    def inputs_of_jumps(self, outputs: Sequence[Node]) -> int:
        """A bit for each input whose change can make one of these outputs jump."""
        inputs = 0
        for index in self._needed_by(outputs):
            if self._nodes[index][0] in JUMPS and index not in self.seamless:
                inputs |= self.inputs_of[index]
        return inputs

    def _add(self, key: Any, node: tuple[Operation, tuple[int, ...]], inputs: int) -> int:
        index = self._indices.setdefault(key, len(self._nodes))
        if index == len(self._nodes):
            self._nodes.append(node)
            self.inputs_of.append(inputs)
        return index

    def _equal_operand(self, operation: Operation, indices: list[int]) -> int | None:
        """The operand that the operation would only repeat, as in x * 1, if there is one."""
        first = self.constants.get(indices[0])
        if operation is Operation.SELECT:
            if first is not None:
                return indices[1] if first else indices[2]
            return indices[1] if indices[1] == indices[2] else None
        if operation in _NEUTRAL_SECOND:
            if self.constants.get(indices[1]) == _NEUTRAL_SECOND[operation]:
                return indices[0]
            if operation in _COMMUTATIVE and first == _NEUTRAL_SECOND[operation]:
                return indices[1]
        return None

    def _needed_by(self, outputs: Sequence[Node]) -> list[int]:
        needed = {output.index for output in outputs}
        for index in range(max(needed), -1, -1):
            operation, operands = self._nodes[index]
            if index in needed and operation is not Operation.INPUT:
                needed.update(operands)
        return sorted(needed)
