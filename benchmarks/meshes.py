"""The meshfree solver on published meshes: two with strongly stretched cells, and a coarse heat sink."""

from __future__ import annotations

import functools
import os
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import motes
from buildtools.toolchain import ROOT
from motes._arguments import Floats
from motes.meshfree import Cloud, Dirichlet, Neumann, from_mesh, solve_poisson

from .meshes_peer import extrapolated_elements
from .timing import Table, in_turns

# The meshes are kept outside the project, in the folder that the tests read too. docs/building.md lists the sources.
_FOLDER = Path(os.environ.get("MOTES_TEST_DATA") or ROOT.parent / "shared" / "reference") / "meshes"

# Quadratic finite elements give this peak on the heat sink's mesh.
_SINK_PEAK = 0.0598

# The terms that the plate's series leaves out are below 1e-7 of the peak.
_SERIES_TERMS = 2000

# A solve that lacks only its keywords, and a function that gives the relative error of its u.
Problem = tuple[Callable[..., Any], Callable[[Floats], float]]


def errors_and_times() -> Table:
    yield "Mesh", "Order", "Relative error", "Estimated", "Unchecked", "Checked"
    for name, file, pose in (("Flat plate", "mesh_flatplate_65x65.su2", _flat_plate),
                             ("RAE 2822", "mesh_RAE2822_turb.su2", _aerofoil),
                             ("Heat sink, at its peak", "sink_2mm.msh", _heat_sink)):
        if (_FOLDER / file).exists():
            yield from _rows(name, pose(from_mesh(_FOLDER / file)))
        else:
            yield name, "", f"MOTES_TEST_DATA must name a folder that holds meshes/{file}", "", "", ""


def _rows(name: str, problem: Problem) -> Iterator[tuple[str, ...]]:
    solve, error_of = problem
    for order in (2, 4, 6):
        checked = functools.partial(solve, order=order, progress=False)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", motes.AccuracyWarning)
            result = checked()
            best = in_turns({"unchecked": functools.partial(checked, check=False), "checked": checked}, 3)
        yield (name, str(order), f"{error_of(result.u):.1e}", f"{result.error:.1e}", f"{best['unchecked']:.2f} s",
               f"{best['checked']:.2f} s")


def _flat_plate(cloud: Cloud) -> Problem:
    """The mesh fills a rectangle, so a sine series gives the exact solution."""
    x, y = (cloud.points - cloud.points.min(axis=0)).T
    width, height = x.max(), y.max()
    exact = y * (height - y) / 2
    for wavenumber in np.arange(1, 2 * _SERIES_TERMS, 2) * np.pi / height:
        decay = (np.exp(-wavenumber * x) + np.exp(-wavenumber * (width - x))) / (1 + np.exp(-wavenumber * width))
        exact -= 4 / (height * wavenumber**3) * np.sin(wavenumber * y) * decay
    return _heated_evenly(cloud, exact)


def _aerofoil(cloud: Cloud) -> Problem:
    """No exact solution is known, so finite elements on finer meshes stand in for it."""
    assert cloud._mesh is not None
    return _heated_evenly(cloud, extrapolated_elements(cloud.points, cloud._mesh.simplices))


def _heated_evenly(cloud: Cloud, truth: Floats) -> Problem:
    """The Laplacian of u is -1, and u is 0 on the walls."""
    def error_of(u: Floats) -> float:
        return float(np.abs(u - truth).max() / truth.max())

    return functools.partial(solve_poisson, cloud, -1, Dirichlet(cloud.boundary, 0)), error_of


def _heat_sink(cloud: Cloud) -> Problem:
    def error_of(u: Floats) -> float:
        return float(abs(u.max() / _SINK_PEAK - 1))

    hot, cold = cloud.parts["hot"], cloud.parts["cold"]
    boundary = [Neumann(hot, 1), Dirichlet(cold, 0), Neumann(cloud.boundary & ~hot, 0)]
    return functools.partial(solve_poisson, cloud, 0, boundary), error_of
