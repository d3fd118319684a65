"""Films of runs in time."""

from __future__ import annotations

import base64
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _arguments
from .._arguments import PathLike, must_be
from .._progress import Reporter

if TYPE_CHECKING:
    from .frames import Filmed

# A notebook holds the whole film in its page.
_MOST_INLINE_FRAMES = 300


class Animation:
    """What a run's ``animate`` returns. A notebook plays it inline, thinned to at most 300 frames."""

    __module__ = "motes"

    def __init__(self, plot: Filmed, fps: float) -> None:
        self._plot, self._fps = plot, fps

    def save(self, path: PathLike) -> Path:
        """Write every frame to a ``.mp4``, which needs ffmpeg, or a ``.gif``, and return the path."""
        target = checked_target("path", path)
        self._write(target, range(len(self._plot.times)))
        return target

    def __repr__(self) -> str:
        return f"<Animation: {len(self._plot.times):,} frames, {self._fps:g} a second>"

    def _repr_html_(self) -> str:
        from . import movie

        count = len(self._plot.times)
        states = [round(state) for state in np.linspace(0, count - 1, min(count, _MOST_INLINE_FRAMES))]
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "film.mp4" if movie.has_ffmpeg() else "film.gif")
            self._write(file, states)
            data = base64.b64encode(file.read_bytes()).decode()
        if file.suffix == ".gif":
            return f'<img src="data:image/gif;base64,{data}">'
        return f'<video controls autoplay loop muted src="data:video/mp4;base64,{data}"></video>'

    def _write(self, target: Path, states: Sequence[int]) -> None:
        from . import movie
        from .frames import FrameRenderer

        renderer = FrameRenderer(self._plot)

        def frame(number: int) -> Any:
            report(number / len(states))
            return renderer.render(states[number])

        with Reporter(None, "frames") as report:
            palette = movie.palette_of([renderer.render(states[number]) for number in (0, len(states) // 2, -1)])
            movie.write(map(frame, range(len(states))), target, self._fps, palette)


def animate(plot: Filmed, fps: float, path: PathLike | None) -> Animation:
    film = Animation(plot, _arguments.positive("fps", fps))
    if path is not None:
        film.save(path)
    return film


def checked_target(name: str, path: PathLike) -> Path:
    from . import movie

    target = _arguments.path(name, path)
    if target.suffix.lower() not in movie.SUFFIXES:
        raise ValueError(must_be(name, "a .mp4 or .gif file", str(target)))
    movie.require_writable(target)
    return target
