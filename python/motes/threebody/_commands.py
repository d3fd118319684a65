"""The three-body commands of the command line."""

from __future__ import annotations

import argparse
import contextlib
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
from ._zoom import Zoom, zoom

_CONNECT_SECONDS = 10


def add_map(parser: argparse.ArgumentParser) -> None:
    parser.description = "Compute a three-body divergence map. With no flags, it is the classic one."
    parser.add_argument("-o", "--output", action="append", type=Path, metavar="FILE",
                        help="a picture (.png, .pdf, .svg) or the data (.npz); may be repeated "
                             "(default: divergence_map.png)")
    flag = _flags_for(parser, divergence_map)
    flag("extent", "the ranges of the two axes", type=float, nargs=4, metavar=("XMIN", "XMAX", "YMIN", "YMAX"))
    flag("checkpoint", "a file that keeps the finished pixels; the same command resumes from it", metavar="FILE")
    _add_common(parser, flag)
    parser.set_defaults(run=_run_map)


def add_zoom(parser: argparse.ArgumentParser) -> None:
    parser.description = "Zoom into a divergence map. After an interruption, the same command goes on from there."
    parser.add_argument("-o", "--output", type=Path, default=Path("zoom.mp4"), metavar="PATH",
                        help="a video (.mp4, which needs ffmpeg, or .gif) or a folder for PNGs (default: %(default)s)")
    parser.add_argument("--center", type=float, nargs=2, default=(5.30031, -0.45), metavar=("X", "Y"),
                        help="the middle of every frame (default: 5.30031 -0.45)")
    parser.add_argument("--frames", type=int, default=60, help="how many (default: %(default)s)")
    _flags_for(parser, Zoom.write)("fps", "a video's frames per second", type=float)
    flag = _flags_for(parser, zoom)
    flag("width", "of the first frame", type=float)
    flag("frames_per_halving", "the frames over which the width and the shift halve", type=float, metavar="N")
    flag("steps_per_frame", "the steps that each frame adds", type=int, metavar="N")
    flag("checkpoint", "a folder for the frames' data (default: 'maps' among the PNGs)", metavar="FOLDER")
    _add_common(parser, flag)
    parser.set_defaults(run=_run_zoom)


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
    flag("body", "the body that is shifted and watched", type=int, metavar="N")
    flag("steps", "the largest count", type=float)
    flag("dt", "the time of one step", type=float)
    flag("shift", "the twin's displacement", type=float)
    flag("threshold", "the distance at which twins have diverged", type=float)
    flag("integrator", "the method of integration", choices=abi.INTEGRATORS)
    flag("tol", "the adaptive integrator's tolerance (default: 1e-9, less for a small shift)", type=float)
    flag("precision", "the arithmetic", choices=abi.PRECISIONS)
    flag("check", "estimate the error from a sample of the pixels", action=argparse.BooleanOptionalAction)
    flag("device", "cpu, cuda[:N], opencl[:N] or emulator; several share the work", nargs="+")
    flag("threads", "CPU threads (default: MOTES_NUM_THREADS, OMP_NUM_THREADS or all cores)", type=int)
    flag("progress", "show a bar (default: in a terminal)", action=argparse.BooleanOptionalAction)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="spread the work over the Dask cluster there")
    scene = _flags_for(parser, System)
    scene("masses", "of the three bodies, or one for all", type=float, nargs="+", metavar="M")
    scene("positions", "x y z of each body, or x y in a plane", type=float, nargs="+", metavar="P")
    scene("velocities", "likewise", type=float, nargs="+", metavar="V")
    scene("G", "the gravitational constant", type=float)


def _keywords(options: argparse.Namespace, function: Callable[..., object]) -> dict[str, Any]:
    """The given flags that are keywords of ``function``, in the shapes that it takes."""
    given = {name: value for name, value in vars(options).items() if name in inspect.signature(function).parameters}
    for name in given.keys() & {"positions", "velocities"}:
        if len(given[name]) not in (6, 9):
            raise ValueError(f"--{name} must be nine numbers, or six in a plane, got {len(given[name])}")
        given[name] = np.reshape(given[name], (3, -1))
    if len(given.get("resolution", ())) == 1:
        given["resolution"] *= 2
    if len(given.get("masses", ())) == 1:
        given["masses"] *= 3
    return given


def _connect(address: str | None) -> contextlib.AbstractContextManager[Any]:
    if address is None:
        return contextlib.nullcontext()
    try:
        from distributed import Client
    except ImportError:
        raise RuntimeError("--scheduler needs Dask; install it with `pip install distributed`") from None
    client: contextlib.AbstractContextManager[Any] = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    return client


def _run_zoom(options: argparse.Namespace) -> None:
    with _connect(options.scheduler) as client:
        frames = zoom(system=System(**_keywords(options, System)), executor=client, **_keywords(options, zoom))
        print(f"Wrote {frames.write(options.output, **_keywords(options, Zoom.write))}")


def _run_map(options: argparse.Namespace) -> None:
    from .._output.plotting import picture_suffixes, write_picture

    outputs: list[Path] = options.output or [Path("divergence_map.png")]
    for output in outputs:
        if output.suffix.lower() not in (".npz", *picture_suffixes()):
            raise ValueError(f"--output must end in .npz or a picture's suffix such as .png, got {str(output)!r}")
        _files.require_writable(output)
        if "checkpoint" in options and Path(options.checkpoint).resolve() == output.resolve():
            raise ValueError(f"--checkpoint and --output must be different files, got {str(output)!r} for both")

    began = time.perf_counter()
    with _connect(options.scheduler) as client:
        system = System(**_keywords(options, System))
        result = divergence_map(system, executor=client, **_keywords(options, divergence_map))
    print(f"{result!r} in {time.perf_counter() - began:.1f} s")
    for output in outputs:
        if output.suffix.lower() == ".npz":
            result.save(output)
        else:
            # The axes are some five inches across; give each pixel of the map at least one of the picture.
            write_picture(result.plot, output, dpi=min(max(150, max(result.steps.shape) / 4.5), 900))
        print(f"Wrote {output}")
