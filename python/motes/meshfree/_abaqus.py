"""Reads the mesh of an Abaqus input file.

meshio knows nothing of parts, instances or coordinate systems. It keeps only the last block of nodes, and says nothing.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._errors import warn
from ._abaqus_frames import GLOBAL, Frame, frame_of_instance, frame_of_system
from ._abaqus_parts import Element, Members, Part
from ._abaqus_text import Keyword, Line, keywords_in
from ._cells import Cells, Indices

# These make or move nodes or elements by rules that are not implemented here.
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT", "SYMMETRICMODELGENERATION")

# The key of whatever stands outside all parts and instances, as in a file that has none.
_ASSEMBLY = ""


class _Instance(NamedTuple):
    name: str
    part: Part
    frame: Frame


def read(file: Path) -> Cells:
    model = _Model()
    for keyword in keywords_in(file):
        model.add(keyword)
    instances = model.placed_instances(file)
    if not any(instance.part.elements for instance in instances.values()):
        raise ValueError(f"cannot read {file}: it has no *Element with elements under it, as an Abaqus mesh does")
    return _Assembly(instances).cells()


class _Model:
    """What the keywords have defined so far. Parts and instances are listed under their names in capitals."""

    def __init__(self) -> None:
        self._outside = Part()
        self._parts: dict[str, Part] = {}
        self._instances = {_ASSEMBLY: _Instance(_ASSEMBLY, self._outside, GLOBAL)}
        self._current = self._outside
        self._frame = GLOBAL

    def add(self, keyword: Keyword) -> None:
        """Any keyword that is not named here describes the physics, and has no effect on the mesh."""
        if keyword.name == "NODE":
            self._current.add_nodes(keyword, self._frame)
        elif keyword.name == "ELEMENT":
            self._current.add_elements(keyword)
        elif keyword.name in ("NSET", "ELSET"):
            self._current.extend_set(keyword.name, keyword.required(keyword.name), self._members(keyword))
        elif keyword.name == "SYSTEM":
            self._frame = frame_of_system(keyword)
        elif keyword.name == "PART":
            self._enter(Part())
            self._parts[_new_name(keyword, self._parts)] = self._current
        elif keyword.name == "INSTANCE":
            self._add_instance(keyword)
        elif keyword.name in ("ENDPART", "ENDINSTANCE"):
            self._enter(self._outside)
        elif keyword.name == "TIE":
            warn(f"{keyword.line.file.name} ties surfaces together with *Tie, which Motes ignores, so each of them is "
                 "a boundary. For one body, merge the meshes in Abaqus before you export them")
        elif keyword.name in _GENERATORS:
            raise keyword.line.error(f"*{keyword.name} is not read; export a file that lists every node and element, "
                                     "as Abaqus/CAE does when it imports this one and writes it again")

    def placed_instances(self, file: Path) -> dict[str, _Instance]:
        """A file with one part needs no instance of it."""
        meshed = {name: part for name, part in self._parts.items() if part.elements}
        if len(self._instances) > 1 or not meshed:
            return self._instances
        if len(meshed) > 1:
            raise ValueError(f"cannot read {file}: it has the parts {', '.join(meshed)}, but no *Instance to place "
                             "them; export the assembly, or one part alone")
        return {**self._instances, **{name: _Instance(name, part, GLOBAL) for name, part in meshed.items()}}

    def _enter(self, part: Part) -> None:
        self._current = part
        self._frame = GLOBAL

    def _add_instance(self, keyword: Keyword) -> None:
        if "INSTANCE" in keyword.parameters:
            raise keyword.line.error("this *Instance is imported from an earlier analysis; export its mesh as a *Part")
        part_name = keyword.required("PART")
        if part_name.upper() not in self._parts:
            raise keyword.line.error(f"no *Part before this line is named {part_name}")

        # An instance may add nodes, elements and sets to those of its part.
        self._enter(self._parts[part_name.upper()].copy())
        instance = _Instance(keyword.required("NAME"), self._current, frame_of_instance(keyword))
        self._instances[_new_name(keyword, self._instances)] = instance

    def _members(self, keyword: Keyword) -> list[Members]:
        """Those that an *Nset or an *Elset lists."""
        instance = keyword.parameters.get("INSTANCE", "").upper()
        if instance not in self._instances:
            raise keyword.line.error(f"no *Instance before this line is named {keyword.parameters['INSTANCE']}")
        are_nodes = keyword.name == "NSET"
        if are_nodes and "ELSET" in keyword.parameters:
            return self._named_members(keyword.required("ELSET"), "ELSET", instance, keyword.line)
        if "GENERATE" in keyword.parameters:
            return [Members(instance, are_nodes, _generated(line)) for line in keyword.data]
        members = []
        for line in keyword.data:
            fields = line.fields()
            members.append(Members(instance, are_nodes, [int(field) for field in fields if field.isdecimal()]))
            for field in fields:
                if field and not field.isdecimal():
                    members += self._named_members(field, keyword.name, instance, line)
        return members

    def _named_members(self, name: str, kind: str, instance: str, line: Line) -> list[Members]:
        """Those of an earlier set. The name may also be "instance.set", or "instance.number"."""
        key = name.upper()
        part = self._instances[instance].part if instance else self._current
        if key in part.sets[kind]:
            return [each._replace(instance=each.instance or instance) for each in part.sets[kind][key].members]
        prefix, _, rest = key.partition(".")
        if instance or not prefix or prefix not in self._instances:
            raise line.error(f"{name!r} is neither a number nor the name of an earlier *{kind}")
        if rest.isdecimal():
            return [Members(prefix, kind == "NSET", [int(rest)])]
        return self._named_members(rest, kind, prefix, line)


def _new_name(keyword: Keyword, taken: Collection[str]) -> str:
    name = keyword.required("NAME")
    if name.upper() in taken:
        raise keyword.line.error(f"an earlier *{keyword.name} is named {name} too")
    return name.upper()


def _generated(line: Line) -> range:
    numbers = [line.integer(field) for field in line.fields()]
    if len(numbers) == 2:
        numbers.append(1)
    if len(numbers) != 3 or numbers[2] < 1:
        raise line.error("GENERATE needs a first number, a last one, and optionally a step of 1 or more")
    first, last, step = numbers
    return range(first, last + 1, step)


class _Assembly:
    """All instances in their places, with their nodes numbered in one sequence."""

    def __init__(self, instances: dict[str, _Instance]) -> None:
        self._instances = instances
        self._dimensions = max(element.shape.dimensions for instance in instances.values()
                               for element in instance.part.elements.values())

        # For each instance, the index of the point that each of its nodes becomes.
        self._indices: dict[str, dict[int, int]] = {}
        count = 0
        for key, instance in instances.items():
            self._indices[key] = {number: index for index, number in enumerate(instance.part.nodes, count)}
            count += len(instance.part.nodes)

    def cells(self) -> Cells:
        points = []
        rows: dict[str, list[list[int]]] = {}
        for key, (_, part, frame) in self._instances.items():
            points.append(frame.to_global(np.reshape(list(part.nodes.values()), (-1, 3))))
            for element in part.elements.values():
                if element.shape.dimensions == self._dimensions:
                    rows.setdefault(element.shape.kind, []).append(self._points_of(key, element))

        # Lines differ in their number of nodes. A mesh of lines alone is refused later, by their kind.
        blocks = {kind: np.array([] if kind == "line" else cells, np.int64) for kind, cells in rows.items()}
        groups, regions = self._groups_and_regions()
        return Cells(np.concatenate(points), self._dimensions, blocks, groups, regions)

    def _points_of(self, instance: str, element: Element) -> list[int]:
        indices = self._indices[instance]
        try:
            return [indices[node] for node in element.nodes]
        except KeyError as error:
            raise element.line.error(f"this element has the node {error}, which no *Node defines") from None

    def _groups_and_regions(self) -> tuple[dict[str, Indices], dict[str, list[Indices]]]:
        """A set of nodes is a group. Of a set of elements, the faces and lines are a group and the rest a region."""
        groups = {}
        regions = {}
        for name, kind, owner, members in self._sets():
            if kind == "NSET":
                groups[name] = self._points_in(members, owner, range(self._dimensions + 1))
                continue
            on_faces_and_lines = self._points_in(members, owner, range(self._dimensions))
            if len(on_faces_and_lines):
                groups[name] = on_faces_and_lines
            cells = sorted(self._elements_in(members, owner, [self._dimensions]), key=len)
            if cells:
                regions[name] = [np.array(list(alike), np.int64) for _, alike in itertools.groupby(cells, len)]
        return groups, regions

    def _sets(self) -> Iterator[tuple[str, str, str, list[Members]]]:
        """Each set's name, its kind, the key of the instance that owns it, and its members.

        The set of a part is named "instance.set", unless there is one instance and the short name is free.
        """
        has_several_instances = len(self._instances) > 2
        taken = {key for sets in self._instances[_ASSEMBLY].part.sets.values() for key in sets}
        for key, instance in self._instances.items():
            for kind, sets in instance.part.sets.items():
                for name, members in sets.values():
                    if key != _ASSEMBLY and (has_several_instances or name.upper() in taken):
                        name = f"{instance.name}.{name}"
                    yield name, kind, key, members

    def _points_in(self, members: list[Members], owner: str, dimensions: Collection[int]) -> Indices:
        """Only elements of these dimensions count. A number that no node or element has is passed over."""
        return np.array([point for points in self._elements_in(members, owner, dimensions) for point in points],
                        np.int64)

    def _elements_in(self, members: list[Members], owner: str, dimensions: Collection[int]) -> Iterator[list[int]]:
        """The points of each member, which is an element or a single node."""
        for each in members:
            instance = each.instance or owner
            if each.are_nodes:
                indices = self._indices[instance]
                yield from ([indices[number]] for number in _defined(each.numbers, indices))
                continue
            elements = self._instances[instance].part.elements
            for number in _defined(each.numbers, elements):
                if elements[number].shape.dimensions in dimensions:
                    yield self._points_of(instance, elements[number])


def _defined(numbers: list[int] | range, known: Collection[int]) -> list[int]:
    """A generated range may be far longer than the mesh."""
    if isinstance(numbers, range) and numbers.stop - numbers.start > len(known):
        return [number for number in known if number in numbers]
    return [number for number in numbers if number in known]
