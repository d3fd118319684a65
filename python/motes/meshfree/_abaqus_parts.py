"""The nodes, elements and sets of one part of an Abaqus file. Each part numbers and names them for itself."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ._abaqus_elements import Shape, shape_of
from ._abaqus_frames import GLOBAL, Frame
from ._abaqus_text import Keyword, Line

# After its coordinates, a node may have the three components of a shell's normal.
_NUMBERS_OF_A_NODE = (1, 2, 3, 6)


class Element(NamedTuple):
    shape: Shape
    nodes: list[int]
    line: Line


class Members(NamedTuple):
    """Some numbers in a set. The instance is in capitals, and is empty if they belong to the set's own part."""

    instance: str
    are_nodes: bool
    numbers: list[int] | range


class NamedSet(NamedTuple):
    name: str
    members: list[Members]


@dataclass
class Part:
    """The sets are listed under NSET or ELSET, and then under their names in capitals."""

    nodes: dict[int, list[float]] = field(default_factory=dict)
    elements: dict[int, Element] = field(default_factory=dict)
    sets: dict[str, dict[str, NamedSet]] = field(default_factory=lambda: {"NSET": {}, "ELSET": {}})

    def copy(self) -> Part:
        sets = {kind: {key: NamedSet(each.name, list(each.members)) for key, each in named.items()}
                for kind, named in self.sets.items()}
        return Part(dict(self.nodes), dict(self.elements), sets)

    def extend_set(self, kind: str, name: str, members: list[Members]) -> None:
        self.sets[kind].setdefault(name.upper(), NamedSet(name, [])).members.extend(members)

    def add_nodes(self, keyword: Keyword, frame: Frame) -> None:
        if (system := keyword.parameters.get("SYSTEM", "R")).upper() != "R":
            raise keyword.line.error(f"nodes with SYSTEM={system} are not read; export Cartesian coordinates")
        numbers, points = [], []
        for line in keyword.data:
            label, *fields = line.fields()
            numbers.append(line.integer(label))
            if fields and len(fields) not in _NUMBERS_OF_A_NODE:
                raise line.error(f"a node has up to three coordinates, got {len(fields)}")
            points.append([line.real(each) for each in (fields + ["", "", ""])[:3]])
        if points and frame is not GLOBAL:
            points = frame.to_global(np.array(points)).tolist()
        for number, point, line in zip(numbers, points, keyword.data):
            if self.elements and self.nodes.get(number, point) != point:
                raise line.error(f"node {number} is defined a second time, at another place; give each node its own "
                                 "number, or each mesh its own *Part")
            self.nodes[number] = point
        if name := keyword.parameters.get("NSET"):
            self.extend_set("NSET", name, [Members("", True, numbers)])

    def add_elements(self, keyword: Keyword) -> None:
        numbers = []
        if (shape := shape_of(keyword)) is not None:
            for number, element in _elements(keyword, shape):
                # Some programs count each block of elements from 1. No file uses a negative number.
                numbers.append(-len(self.elements) if number in self.elements else number)
                self.elements[numbers[-1]] = element
        if name := keyword.parameters.get("ELSET"):
            self.extend_set("ELSET", name, [Members("", False, numbers)])


def _elements(keyword: Keyword, shape: Shape) -> Iterator[tuple[int, Element]]:
    """An element's number and its nodes may take several lines."""
    numbers: list[int] = []
    for line in keyword.data:
        numbers += [line.integer(each) for each in line.fields() if each]
        nodes = len(numbers) - 1
        if shape.nodes is not None and nodes != shape.nodes:
            if nodes < shape.nodes and line is not keyword.data[-1]:
                continue
            raise line.error(f"element {numbers[0]} does not have the {shape.nodes} nodes of the type "
                             f"{keyword.parameters['TYPE']}")
        yield numbers[0], Element(shape, numbers[1:], line)
        numbers = []
