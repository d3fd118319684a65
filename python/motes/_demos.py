"""The flags that the demos share."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from . import _files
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
