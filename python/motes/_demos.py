"""The flags that the demos share."""

from __future__ import annotations

import argparse
from pathlib import Path

from . import _animation


def add_compute(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--device", default="cpu", help="cpu, cuda[:N], opencl[:N] or emulator (default: cpu)")
    parser.add_argument("--threads", type=int, help="CPU threads (default: all cores)")


def add_video_output(parser: argparse.ArgumentParser, stem: str) -> None:
    parser.add_argument("-o", "--output", type=Path, metavar="FILE",
                        help=f"a .mp4 or .gif (default: {stem}.mp4, or {stem}.gif without ffmpeg)")


def video_target(output: Path | None, stem: str) -> Path:
    """Where the video goes, checked before time is spent on it."""
    from . import _movie

    return _animation.checked_target("--output", output or Path(stem + (".mp4" if _movie.has_ffmpeg() else ".gif")))
