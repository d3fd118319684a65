"""Points and their data as VTK files, through meshio."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .. import _arguments, _files
from .._arguments import Floats, PathLike, must_be


def import_meshio(purpose: str) -> Any:
    try:
        import meshio
    except ImportError:
        raise ImportError(f"{purpose} needs meshio; install it with `pip install meshio`") from None
    return meshio


def write(path: PathLike, points: Floats, data: dict[str, Any]) -> Path:
    """One ``.vtu`` or legacy ``.vtk`` file, with each point a cell of its own so that viewers draw it."""
    target = _arguments.path("path", path)
    if target.suffix.lower() not in (".vtu", ".vtk"):
        raise ValueError(must_be("path", "a .vtu or .vtk file", str(target)))
    if not len(points):
        raise ValueError("there are no points to write")
    meshio = import_meshio("writing VTK")
    mesh = meshio.Mesh(np.pad(points, [(0, 0), (0, 3 - points.shape[1])]),
                       [("vertex", np.arange(len(points))[:, None])], point_data=data)
    with _files.replacing(target) as scratch:
        # VisIt reads the legacy format only up to version 4.2.
        meshio.write(str(scratch), mesh, file_format="vtu" if target.suffix.lower() == ".vtu" else "vtk42")
    return target


def write_series(path: PathLike, times: Floats, state: Callable[[int], tuple[Floats, dict[str, Any]]]) -> Path:
    """A file for each time, and the lists that ParaView and VisIt open. Returns ParaView's."""
    from xml.sax.saxutils import quoteattr

    given = _arguments.path("path", path)
    if given.is_dir():
        given /= "run"
    stem = given.stem if given.suffix.lower() in (".pvd", ".visit", ".vtu", ".vtk") else given.name
    import_meshio("writing VTK")
    _files.make_folder("the parent of path", given.parent)
    names = [write(given.with_name(f"{stem}_{index:05}.vtu"), *state(index)).name for index in range(len(times))]
    entries = "".join(f'    <DataSet timestep="{float(time)!r}" file={quoteattr(name)}/>\n'
                      for time, name in zip(times, names))
    lists = {
        ".visit": "".join(f"!TIME {float(time)!r}\n" for time in times) + "".join(f"{name}\n" for name in names),
        ".pvd": f'<?xml version="1.0"?>\n<VTKFile type="Collection" version="0.1">\n  <Collection>\n{entries}'
                "  </Collection>\n</VTKFile>\n",
    }
    for suffix, text in lists.items():
        with _files.replacing(given.with_name(stem + suffix)) as scratch:
            scratch.write_text(text, encoding="utf-8")
    return given.with_name(f"{stem}.pvd")
