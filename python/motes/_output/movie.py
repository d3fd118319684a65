"""Joins pictures into an MP4 or a GIF, one frame at a time."""

from __future__ import annotations

import contextlib
import errno
import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import GifImagePlugin, Image

from .. import _files

SUFFIXES = (".mp4", ".gif")


def require_writable(target: Path) -> None:
    """Raise the error that `write` would, before time is spent on the frames."""
    _files.require_writable(target)
    if target.suffix.lower() == ".mp4":
        _ffmpeg()


def has_ffmpeg() -> bool:
    return shutil.which("ffmpeg") is not None


def opened(files: Iterable[Path]) -> Iterator[Image.Image]:
    for file in files:
        with Image.open(file) as picture:
            yield picture


def palette_of(pictures: Sequence[Image.Image]) -> NDArray[np.uint8]:
    """256 colours that serve these RGB pictures of one size."""
    all_in_one = Image.fromarray(np.vstack([np.asarray(picture) for picture in pictures]))
    return np.array(all_in_one.quantize(256).getpalette(), np.uint8).reshape(-1, 3)


def write(pictures: Iterable[Image.Image], target: Path, fps: float, palette: NDArray[np.uint8]) -> None:
    """``palette`` holds at most 256 rows of RGB. A GIF uses them for every frame, so that no colour flickers."""
    with _files.replacing(target) as scratch:
        if target.suffix.lower() == ".mp4":
            _write_mp4(pictures, scratch, fps)
        else:
            _write_gif(pictures, scratch, fps, palette)


def _ffmpeg() -> str:
    found = shutil.which("ffmpeg")
    if found is None:
        raise RuntimeError("writing an MP4 needs ffmpeg, which is not on PATH. Install it (`apt install ffmpeg`, "
                           "`brew install ffmpeg` or `winget install ffmpeg`), or write a .gif")
    return found


@contextlib.contextmanager
def _until_pipe_closes() -> Iterator[None]:
    """Windows reports a closed pipe as EINVAL, with no file's name."""
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.EPIPE, errno.EINVAL) or error.filename or getattr(error, "winerror", None):
            raise


def _write_mp4(pictures: Iterable[Image.Image], target: Path, fps: float) -> None:
    # Players want 4:2:0 colour, and that wants even sides.
    command = [_ffmpeg(), "-loglevel", "error", "-f", "image2pipe", "-framerate", str(fps), "-c:v", "ppm", "-i", "-",
               "-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white", "-pix_fmt", "yuv420p", "-movflags", "+faststart",
               "-f", "mp4", "-y", f"file:{target}"]
    with tempfile.TemporaryFile() as log:
        # If ffmpeg stops reading, its own message says why.
        with _until_pipe_closes(), subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log) as run:
            assert run.stdin is not None
            for picture in pictures:
                run.stdin.write(b"P6 %d %d 255\n" % picture.size + picture.convert("RGB").tobytes())
        if run.wait():
            log.seek(0)
            raise RuntimeError(f"ffmpeg failed: {log.read().decode(errors='replace').strip()}")


def _write_gif(pictures: Iterable[Image.Image], target: Path, fps: float, palette: NDArray[np.uint8]) -> None:
    # Image.save would hold every frame in memory.
    colours = Image.new("P", (1, 1))
    colours.putpalette(palette.tobytes())
    with target.open("wb") as file:
        for number, picture in enumerate(pictures):
            frame = picture.convert("RGB").quantize(palette=colours, dither=Image.Dither.NONE)
            if number == 0:
                file.writelines(GifImagePlugin.getheader(frame, info={"loop": 0, "optimize": False})[0])
            # Delays are whole hundredths of a second, and players slow down those under two.
            delay = round(100 * (number + 1) / fps) - round(100 * number / fps)
            chunks = GifImagePlugin.getdata(frame, duration=10 * min(max(delay, 2), 65535))
            file.writelines(chunks)
            chunks.clear()  # Some versions of Pillow keep this list alive.
        file.write(b";")
