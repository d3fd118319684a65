"""Mends what meshio cannot read in Gmsh's format 4.1, which is described under "MSH file format" in Gmsh's manual.

meshio needs every block of elements to lie on an entity of the section $Entities, and that entity to have a physical
tag. Files saved with Mesh.SaveAll break the second rule, and partitioned ones the first. It also misses the
members of a group whose tag is negative, which is how Gmsh marks a curve or surface that was given reversed.
Of the groups that an entity is in, it keeps the first and those that have names.
"""

from __future__ import annotations

import re
import struct
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._errors import warn
from ._meshio_groups import names_of_tag

_HEADER = re.compile(rb"\$MeshFormat\s+(?P<version>\S+) +(?P<binary>[01])")

# The codes of the struct module for the format's int, size_t and double.
_INT, _SIZE, _DOUBLE = "i", "Q", "d"

# Gmsh's physical tags start at 1.
_NO_GROUP = 0

# Reading the numbers of a damaged section raises one of these.
_DAMAGE_ERRORS = (ValueError, IndexError, struct.error)


class _Entity(NamedTuple):
    dimension: int
    tag: int
    physical_tags: list[int]


class _PlainSection(NamedTuple):
    """The section $Entities, and where its body starts and ends in the file."""

    entities: list[_Entity]
    start: int
    end: int
    is_binary: bool


class _Numbers:
    """Reads the numbers of a section in turn, from text or from bytes."""

    def __init__(self, section: bytes, is_binary: bool) -> None:
        self._bytes = section
        self._words = None if is_binary else section.split()
        self._next = 0

    def one(self, code: str) -> Any:
        if self._words is None:
            number = struct.unpack_from(f"={code}", self._bytes, self._next)[0]
            self._next += struct.calcsize(f"={code}")
            return number
        word = self._words[self._next]
        self._next += 1
        return float(word) if code == _DOUBLE else int(word)

    def several(self, code: str, count: int) -> list[Any]:
        return [self.one(code) for _ in range(count)]

    def tags(self) -> list[int]:
        """A list that starts with its length."""
        return self.several(_INT, self.one(_SIZE))


def with_plain_entities(file: Path, contents: bytes) -> bytes | None:
    """The file with entities that meshio can read. None if it is in another format, or is damaged."""
    plain = _plain_section(contents)
    if plain is None:
        return None
    entities = plain.entities
    partitioned = _section(b"PartitionedEntities", contents)
    try:
        if partitioned is not None:
            numbers = _Numbers(partitioned[1], plain.is_binary)
            partition_count = numbers.one(_SIZE)
            numbers.several(_INT, 2 * numbers.one(_SIZE))  # The ghost entities are not needed.
            present: set[int] = set()
            entities += _entities(numbers, present)
            is_whole = len(present) >= partition_count
    except _DAMAGE_ERRORS:
        return None
    if partitioned is not None and not is_whole:
        raise ValueError(f"{file} holds only {len(present)} of a mesh's {partition_count} partitions; save the whole "
                         "mesh from Gmsh as one file, with Mesh.PartitionSplitMeshFiles = 0")
    return contents[:plain.start] + _written(entities, plain.is_binary) + contents[plain.end:]


def has_reversed_entities(contents: bytes) -> bool:
    """Whether some physical tag is negative. meshio reads such a file without complaint, but loses part of a group."""
    plain = _plain_section(contents)
    return plain is not None and any(tag < 0 for entity in plain.entities for tag in entity.physical_tags)


def add_cell_sets(mesh: Any, contents: bytes) -> None:
    """Give the mesh that meshio has read from these contents a set of cells for every physical group."""
    plain = _plain_section(contents)
    if plain is None:
        return
    physical_tags = {(entity.dimension, entity.tag): entity.physical_tags for entity in plain.entities}

    # In format 4.1, each block of cells lies on one entity.
    for number, (block, entity_tags) in enumerate(zip(mesh.cells, mesh.cell_data.get("gmsh:geometrical", ()))):
        if len(block) == 0:
            continue
        for tag in physical_tags.get((block.dim, entity_tags[0]), ()):
            if tag == _NO_GROUP:
                continue
            for name in names_of_tag(mesh, tag, block.dim):
                cells_by_block = mesh.cell_sets.setdefault(name, [None] * len(mesh.cells))
                cells_by_block[number] = np.arange(len(block))


def advice(contents: bytes, cause: str) -> str:
    """What to export instead of a file that meshio cannot read, as the end of a message."""
    header = _HEADER.search(contents)
    if header is None:
        return ""
    if header["version"] in (b"4", b"4.0"):
        return "; the file is in Gmsh's format 4.0, so save it again with Mesh.MshFileVersion = 4.1"
    if "parametric" in cause:
        return "; save it from Gmsh with Mesh.SaveParametric = 0"
    return "; if the file is whole, save it again from Gmsh with Mesh.MshFileVersion = 2.2"


def warn_of_lost_groups(file: Path, mesh: Any) -> None:
    tags = mesh.cell_data.get("gmsh:physical", ())
    if mesh.field_data and len(tags) and not any(block.any() for block in tags):
        warn(f"{file.name} names the groups {', '.join(mesh.field_data)}, but puts no element in them. Gmsh does that "
             "with Mesh.SaveAll in format 2.2; to keep the groups, save with Mesh.MshFileVersion = 4.1", UserWarning)


def _plain_section(contents: bytes) -> _PlainSection | None:
    """None if the file is in another format than 4.1, or is damaged."""
    header = _HEADER.search(contents)
    if header is None or header["version"] != b"4.1":
        return None
    section = _section(b"Entities", contents)
    if section is None:
        return None
    is_binary = header["binary"] == b"1"
    try:
        entities = _entities(_Numbers(section[1], is_binary), None)
    except _DAMAGE_ERRORS:
        return None
    return _PlainSection(entities, section.start(1), section.end(1), is_binary)


def _section(name: bytes, contents: bytes) -> re.Match[bytes] | None:
    return re.search(rb"\$%b\r?\n(.*?)\r?\n\$End%b" % (name, name), contents, re.DOTALL)


def _entities(numbers: _Numbers, partitions: set[int] | None) -> list[_Entity]:
    """For partitioned entities, pass a set. It receives the partitions that the file holds."""
    entities = []
    for dimension, count in enumerate(numbers.several(_SIZE, 4)):
        for _ in range(count):
            tag = numbers.one(_INT)
            parent_dimension = dimension
            if partitions is not None:
                parent_dimension, _parent_tag = numbers.several(_INT, 2)
                owners = numbers.tags()
                if len(owners) == 1:
                    partitions.update(owners)
            numbers.several(_DOUBLE, _box_length(dimension))
            physical_tags = numbers.tags()
            if dimension > 0:
                numbers.tags()  # The entities that bound this one are not needed.

            # An interface between partitions inherits the tags of the body that it cuts, but is no part of a group.
            entities.append(_Entity(dimension, tag, physical_tags if parent_dimension == dimension else []))
    return entities


def _written(entities: list[_Entity], is_binary: bool) -> bytes:
    """The body of a section $Entities."""
    numbers = [(_SIZE, sum(entity.dimension == dimension for entity in entities)) for dimension in range(4)]
    for entity in sorted(entities):
        physical_tags = list(dict.fromkeys(abs(tag) for tag in entity.physical_tags)) or [_NO_GROUP]
        numbers.append((_INT, entity.tag))
        numbers += [(_DOUBLE, 0)] * _box_length(entity.dimension)
        numbers.append((_SIZE, len(physical_tags)))
        numbers += [(_INT, tag) for tag in physical_tags]
        if entity.dimension > 0:
            numbers.append((_SIZE, 0))
    if is_binary:
        return b"".join(struct.pack(f"={code}", number) for code, number in numbers)
    return " ".join(str(number) for _, number in numbers).encode()


def _box_length(dimension: int) -> int:
    """A point has its coordinates, and any other entity the two corners of its bounding box."""
    return 3 if dimension == 0 else 6
