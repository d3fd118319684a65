"""Formulas as a list of operations, in the form that the library takes."""

from __future__ import annotations

import enum
import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._native import abi

MOST_NODES = abi.constant("GRAPH_MOST_NODES")


class Operation(enum.IntEnum):
    """These are MOTES_OPERATION_*, in the order of the number of their operands."""

    CONSTANT = 0
    INPUT = 1
    NEGATE = 2
    ABS = 3
    SIGN = 4
    FLOOR = 5
    SQRT = 6
    CBRT = 7
    EXP = 8
    EXPM1 = 9
    LOG = 10
    LOG1P = 11
    SIN = 12
    COS = 13
    TAN = 14
    ASIN = 15
    ACOS = 16
    ATAN = 17
    SINH = 18
    COSH = 19
    TANH = 20
    ASINH = 21
    ACOSH = 22
    ATANH = 23
    ADD = 24
    SUBTRACT = 25
    MULTIPLY = 26
    DIVIDE = 27
    POWER = 28
    ATAN2 = 29
    MINIMUM = 30
    MAXIMUM = 31
    LESS = 32
    LESS_OR_EQUAL = 33
    EQUAL = 34
    SELECT = 35

    # An enum's own hash is computed in Python, and would take a fifth of the time of a trace.
    __hash__ = int.__hash__

    @property
    def operand_count(self) -> int:
        """How many earlier nodes it reads."""
        if self < Operation.NEGATE:
            return 0
        if self < Operation.ADD:
            return 1
        return 2 if self < Operation.SELECT else 3


COMPARISONS = frozenset({Operation.LESS, Operation.LESS_OR_EQUAL, Operation.EQUAL})
JUMPS = COMPARISONS | {Operation.SIGN, Operation.FLOOR}

# The NumPy function that computes each operation.
NUMPY_FUNCTIONS: dict[Operation, Callable[..., Any]] = {
    Operation.NEGATE: np.negative, Operation.ABS: np.absolute, Operation.SIGN: np.sign, Operation.FLOOR: np.floor,
    Operation.SQRT: np.sqrt, Operation.CBRT: np.cbrt, Operation.EXP: np.exp, Operation.EXPM1: np.expm1,
    Operation.LOG: np.log, Operation.LOG1P: np.log1p,
    Operation.SIN: np.sin, Operation.COS: np.cos, Operation.TAN: np.tan,
    Operation.ASIN: np.arcsin, Operation.ACOS: np.arccos, Operation.ATAN: np.arctan, Operation.ATAN2: np.arctan2,
    Operation.SINH: np.sinh, Operation.COSH: np.cosh, Operation.TANH: np.tanh,
    Operation.ASINH: np.arcsinh, Operation.ACOSH: np.arccosh, Operation.ATANH: np.arctanh,
    Operation.ADD: np.add, Operation.SUBTRACT: np.subtract, Operation.MULTIPLY: np.multiply,
    Operation.DIVIDE: np.divide, Operation.POWER: np.power,
    Operation.MINIMUM: np.minimum, Operation.MAXIMUM: np.maximum,
    Operation.LESS: np.less, Operation.LESS_OR_EQUAL: np.less_equal, Operation.EQUAL: np.equal,
    Operation.SELECT: np.where,
}


@dataclass(frozen=True, eq=False)
class Graph:
    """The arrays are those of motes_graph. Every node's operands are earlier nodes."""

    operations: NDArray[np.int32]
    operands: NDArray[np.int32]
    constants: Floats
    outputs: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.operations)

    def nodes(self) -> Iterator[tuple[Operation, list[int], float]]:
        """Each node's operation, its operands or else the number of its input, and its constant."""
        for number, operands, constant in zip(self.operations.tolist(), self.operands.tolist(),
                                              self.constants.tolist()):
            operation = Operation(number)
            yield operation, operands[:max(1, operation.operand_count)], constant

    def inputs_used(self) -> set[int]:
        return set(self.operands[self.operations == Operation.INPUT, 0].tolist())

    def evaluate(self, inputs: Sequence[Any] | Floats,
                 disturb: Callable[[Operation, Floats], Floats] | None = None) -> list[Floats]:
        """The outputs for inputs that broadcast. ``disturb`` may change the value of each node but the constants."""
        values: list[Floats] = []
        with np.errstate(all="ignore"):
            for operation, operands, constant in self.nodes():
                if operation is Operation.CONSTANT:
                    values.append(np.array(constant))
                    continue
                if operation is Operation.INPUT:
                    value = inputs[operands[0]]
                else:
                    value = NUMPY_FUNCTIONS[operation](*(values[operand] for operand in operands))
                value = np.asarray(value, np.float64)
                values.append(value if disturb is None else disturb(operation, value))
        return [values[output] for output in self.outputs]

    def digest(self) -> str:
        """Stands for the graph among the settings of a checkpoint."""
        arrays: list[NDArray[Any]] = [self.operations, self.operands, self.constants, self.outputs]
        return hashlib.sha256(b"".join(array.astype("<f8").tobytes() for array in arrays)).hexdigest()

    def native(self) -> abi.Graph:
        """It points into this graph's arrays."""
        return abi.Graph(len(self), self.operations.ctypes.data, self.operands.ctypes.data, self.constants.ctypes.data,
                         len(self.outputs), self.outputs.ctypes.data)
