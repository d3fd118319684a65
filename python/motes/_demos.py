"""The flags that the demos share."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from . import _arguments, _files
from ._arguments import Floats
from ._output import animation

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def add_compute(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--device", default="cpu", help="cpu, cuda[:N], opencl[:N] or emulator (default: cpu)")
    parser.add_argument("--threads", type=int,
                        help="CPU threads (default: MOTES_NUM_THREADS, OMP_NUM_THREADS or all cores)")


def add_video_output(parser: argparse.ArgumentParser, stem: str) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar="FILE",
                        help=f"a .mp4 or .gif (default: {stem}.mp4, or {stem}.gif without ffmpeg)")


def video_target(output: Path | None, stem: str) -> Path:
    """Where the video goes, checked before time is spent on it."""
    from ._output import movie

    return animation.checked_target("--output", output or Path(stem + (".mp4" if movie.has_ffmpeg() else ".gif")))


def add_picture_output(parser: argparse.ArgumentParser, stem: str) -> None:
    parser.add_argument("-o", "--output", type=Path, default=Path(f"{stem}.png"), metavar="FILE",
                        help="a .png, .pdf or .svg (default: %(default)s)")


def add_map_flags(parser: argparse.ArgumentParser, stem: str, resolution: int) -> None:
    """All the flags of a demo that draws a square grid of systems."""
    parser.add_argument("--resolution", type=float, default=resolution, metavar="N",
                        help="systems along each side (default: %(default)s)")
    add_picture_output(parser, stem)
    add_compute(parser)


def centres(low: float, high: float, options: argparse.Namespace) -> Floats:
    """The middles of the pixels along one side of such a grid."""
    count = _arguments.integer("--resolution", options.resolution, 2, 100_000)
    return low + (high - low) * (np.arange(count) + 0.5) / count


@contextlib.contextmanager
def picture(target: Path, size: tuple[float, float]) -> Iterator[Figure]:
    """A figure that is written when the block ends. The path is checked first."""
    from ._output import plotting

    if target.suffix.lower() not in plotting.picture_suffixes():
        raise ValueError(f"--output must end in a picture's suffix such as .png, got {str(target)!r}")
    _files.require_writable(target)
    figure = plotting.offscreen_figure(size)
    yield figure
    plotting.save_figure(figure, target, dpi=130)
    print(f"Wrote {target}")
