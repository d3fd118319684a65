"""Turns a Python function into a graph of operations, by calling it with symbols in place of numbers.

`trace` is the way in. A `Recorder` and its `Node`s join graphs into larger ones.
"""

from ._arguments import Argument, Parameter, nearby
from ._graph import Graph, Operation
from ._recorder import Node, Recorder
from ._trace import Traced, trace

__all__ = ["Argument", "Graph", "Node", "Operation", "Parameter", "Recorder", "Traced", "nearby", "trace"]
