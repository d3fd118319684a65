"""Reading meshes, and their named groups."""

from __future__ import annotations

import codecs
import contextlib
import errno
import io
import os
import re
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._output.vtk import import_meshio


def read(file: Path) -> Any:
    """An SU2 file's markers become cell sets."""
    meshio = import_meshio("reading a mesh")
    if not file.is_file():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(file))
    said = io.StringIO()
    try:
        # meshio prints each format that fails, and at last ends the interpreter.
        with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
            text, is_su2 = _recoded(file), file.suffix.lower() == ".su2"
            if text is None and not is_su2:
                return meshio.read(str(file))
            text, markers = _numbered(text or file.read_text("utf-8", "replace")) if is_su2 else (text or "", [])
            with tempfile.TemporaryDirectory() as folder:
                Path(folder, file.name).write_bytes(text.encode())
                mesh = meshio.read(str(Path(folder, file.name)))
    except (Exception, SystemExit) as error:
        cause = " ".join(said.getvalue().split()) if isinstance(error, SystemExit) else repr(error)
        hint = "; save it from Gmsh without Mesh.SaveAll, or as version 2.2" if "gmsh:physical" in cause else ""
        raise ValueError(f"meshio cannot read {file}: {cause}{hint}") from None
    for number, name in enumerate(markers, 1):
        mesh.cell_sets[name] = [np.flatnonzero(tags == number) for tags in mesh.cell_data["su2:tag"]]
    return mesh


def named_points(mesh: Any, dimensions: int) -> dict[str, NDArray[Any]]:
    """The points of each group of cells that have fewer dimensions. A Gmsh group without a name goes by its number."""
    groups = {name: blocks for name, blocks in mesh.cell_sets.items() if not name.startswith("gmsh:")}
    names = {tuple(group): name for name, group in mesh.field_data.items() if np.shape(group) == (2,)}
    listed = set(groups)
    for place, (block, tags) in enumerate(zip(mesh.cells, mesh.cell_data.get("gmsh:physical", ()))):
        for tag in np.unique(tags[tags > 0]):
            name = names.get((tag, block.dim), f"{tag:.0f}")
            if name not in listed:
                groups.setdefault(name, [None] * len(mesh.cells))[place] = np.flatnonzero(tags == tag)
    found = {name: [block.data[np.asarray(cells, np.int64)].ravel() for block, cells in zip(mesh.cells, blocks)
                    if cells is not None and len(cells) and block.dim < dimensions] for name, blocks in groups.items()}
    return {**mesh.point_sets, **{name: np.concatenate(parts) for name, parts in found.items() if parts}}


def _recoded(file: Path) -> str | None:
    """The text of a file with a byte-order mark, or in UTF-16; None for any other."""
    with file.open("rb") as stream:
        start = stream.read(16)
    coding = ("utf-8-sig" if start.startswith(codecs.BOM_UTF8)
              else "utf-16" if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
              else "utf-16-le" if re.fullmatch(rb"([\t-~]\0){8}", start)
              else "utf-16-be" if re.fullmatch(rb"(\0[\t-~]){8}", start) else None)
    return None if coding is None else re.sub(r"(?i)^(<\?xml[^>]*)utf-16", r"\1utf-8", file.read_text(coding))


def _numbered(text: str) -> tuple[str, list[str]]:
    """An SU2 file with numbers for its markers' names, which meshio would drop, and those names."""
    markers: list[str] = []

    def number(line: re.Match[str]) -> str:
        markers.append(line[1].strip())
        return f"MARKER_TAG= {len(markers)}"

    return re.sub(r"(?m)^[ \t]*MARKER_TAG[ \t]*=(.*)$", number, text), markers
