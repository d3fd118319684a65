"""Reads mesh files: Abaqus's with a reader of our own, and all others with meshio."""

from __future__ import annotations

import contextlib
import errno
import io
import os
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from .._output.vtk import import_meshio
from . import _abaqus, _gmsh
from ._cells import Cells
from ._text_files import recoded


class _Unreadable(Exception):
    """meshio has failed. The message is its own account of why."""


def read(file: Path) -> Cells:
    if not file.is_file():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(file))
    suffix = file.suffix.lower()
    if suffix == ".inp":
        return _abaqus.read(file)
    try:
        text = recoded(file)
        if suffix == ".su2":
            return Cells.of_meshio(_read_su2(file, text or file.read_text("utf-8", "replace")))
        contents = None if text is None else text.encode()
        return Cells.of_meshio(_read_msh(file, contents) if suffix == ".msh" else _read_with_meshio(file, contents))
    except (_Unreadable, UnicodeError) as error:
        raise ValueError(f"meshio cannot read {file}: {error}") from None


def _read_with_meshio(file: Path, contents: bytes | None) -> Any:
    """The contents, if any are given, stand for the file's own."""
    meshio = import_meshio("reading a mesh")
    _complete_meshios_table()
    said = io.StringIO()
    try:
        # meshio prints each format that fails, and at last ends the interpreter.
        with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
            if contents is None:
                return meshio.read(str(file))
            with tempfile.TemporaryDirectory() as folder:
                copy = Path(folder, file.name)
                copy.write_bytes(contents)
                return meshio.read(str(copy))
    except SystemExit:
        raise _Unreadable(" ".join(said.getvalue().split())) from None
    except Exception as error:
        raise _Unreadable(repr(error)) from None


def _complete_meshios_table() -> None:
    """meshio 5 parses these two kinds of cell, and then fails because its table of dimensions lacks them."""
    dimensions = getattr(sys.modules.get("meshio._mesh"), "topological_dimension", {})
    for kind in ("wedge15", "pyramid13"):
        dimensions.setdefault(kind, 3)


def _read_msh(file: Path, contents: bytes | None) -> Any:
    whole = contents or file.read_bytes()
    if _gmsh.has_reversed_entities(whole):
        contents = _gmsh.with_plain_entities(file, whole)
    try:
        mesh = _read_with_meshio(file, contents)
    except _Unreadable:
        try:
            contents = _gmsh.with_plain_entities(file, whole)
            if contents is None:
                raise
            mesh = _read_with_meshio(file, contents)
        except _Unreadable as error:
            raise _Unreadable(f"{error}{_gmsh.advice(whole, str(error))}") from None
    _gmsh.add_cell_sets(mesh, contents or whole)
    _gmsh.warn_of_lost_groups(file, mesh)
    return mesh


def _read_su2(file: Path, text: str) -> Any:
    """The markers become cell sets."""
    text, markers = _numbered(text)
    mesh = _read_with_meshio(file, text.encode())
    for number, name in enumerate(markers, 1):
        mesh.cell_sets[name] = [np.flatnonzero(tags == number) for tags in mesh.cell_data["su2:tag"]]
    return mesh


def _numbered(text: str) -> tuple[str, list[str]]:
    """An SU2 file with numbers for its markers' names, which meshio would drop, and those names."""
    markers: list[str] = []

    def number(line: re.Match[str]) -> str:
        markers.append(line[1].strip())
        return f"MARKER_TAG= {len(markers)}"

    return re.sub(r"(?m)^[ \t]*MARKER_TAG[ \t]*=(.*)$", number, text), markers
