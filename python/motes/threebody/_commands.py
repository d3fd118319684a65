"""The three-body commands of the command line."""

from __future__ import annotations

import argparse
import inspect
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .. import _files
from .._native import abi
from ._divergence import divergence_map
from ._system import System


def add_map(parser: argparse.ArgumentParser) -> None:
    parser.description = "Compute a three-body divergence map. With no flags, it is the classic one."
    parser.add_argument("-o", "--output", action="append", type=Path, metavar="FILE",
                        help="a picture (.png, .pdf, .svg) or the data (.npz); may be repeated "
                             "(default: divergence_map.png)")
    flag = _flags_for(parser, divergence_map)
    flag("extent", "the ranges of the two axes", type=float, nargs=4, metavar=("XMIN", "XMAX", "YMIN", "YMAX"))
    _add_common(parser, flag)
    parser.set_defaults(run=_run_map)


def _flags_for(parser: argparse.ArgumentParser, function: Callable[..., object]) -> Callable[..., None]:
    """Adds flags that stand for a function's keywords. One that is not given leaves the function's default."""
    def flag(name: str, text: str, **options: Any) -> None:
        default = inspect.signature(function).parameters[name].default
        shown = "" if default is None else f" (default: {' '.join(map(str, np.ravel(default)))})"
        parser.add_argument(f"--{name.replace('_', '-')}", default=argparse.SUPPRESS, help=text + shown, **options)

    return flag


def _add_common(parser: argparse.ArgumentParser, flag: Callable[..., None]) -> None:
    flag("resolution", "N, or NX NY", type=int, nargs="+", metavar="N")
    flag("axes", "two of x1 ... z3, vx1 ... vz3, m1 ... m3", nargs=2, metavar=("X", "Y"))
    flag("steps", "the largest count", type=float)
    flag("dt", "the time of one step", type=float)
    flag("shift", "the twin's displacement", type=float)
    flag("threshold", "the distance at which twins have diverged", type=float)
    flag("integrator", "the method of integration", choices=abi.INTEGRATORS)
    flag("precision", "the arithmetic", choices=abi.PRECISIONS)
    flag("device", "cpu, cuda[:N], opencl[:N] or emulator")
    flag("threads", "CPU threads (default: all cores)", type=int)
    flag("progress", "show a bar (default: in a terminal)", action=argparse.BooleanOptionalAction)
    scene = _flags_for(parser, System)
    scene("masses", "of the three bodies", type=float, nargs=3, metavar="M")
    scene("positions", "x y z of each body", type=float, nargs=9, metavar="P")
    scene("velocities", "x y z of each body", type=float, nargs=9, metavar="V")
    scene("G", "the gravitational constant", type=float)


def _keywords(options: argparse.Namespace, function: Callable[..., object]) -> dict[str, Any]:
    """The given flags that are keywords of ``function``, in the shapes that it takes."""
    given = {name: value for name, value in vars(options).items() if name in inspect.signature(function).parameters}
    for name in given.keys() & {"positions", "velocities"}:
        given[name] = np.reshape(given[name], (3, 3))
    if len(given.get("resolution", ())) == 1:
        given["resolution"] *= 2
    return given


def _run_map(options: argparse.Namespace) -> None:
    from .._plotting import picture_suffixes, write_picture

    outputs: list[Path] = options.output or [Path("divergence_map.png")]
    for output in outputs:
        if output.suffix.lower() not in (".npz", *picture_suffixes()):
            raise ValueError(f"--output must end in .npz or a picture's suffix such as .png, got {str(output)!r}")
        _files.require_writable(output)

    began = time.perf_counter()
    result = divergence_map(System(**_keywords(options, System)), **_keywords(options, divergence_map))
    print(f"{result!r} in {time.perf_counter() - began:.1f} s")
    for output in outputs:
        if output.suffix.lower() == ".npz":
            result.save(output)
        else:
            # The axes are some five inches across; give each pixel of the map at least one of the picture.
            write_picture(result.plot, output, dpi=min(max(150, max(result.steps.shape) / 4.5), 900))
        print(f"Wrote {output}")
