"""Films of runs in time."""

from __future__ import annotations

import base64
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _arguments
from ._arguments import PathLike, complaint
from ._progress import Reporter

if TYPE_CHECKING:
    from ._swarm import Swarm

# A notebook holds the whole film in its page.
_MOST_INLINE_FRAMES = 300


class Animation:
    """What a run's ``animate`` returns. A notebook plays it inline, thinned to at most 300 frames."""

    __module__ = "motes"

    def __init__(self, swarm: Swarm, fps: float) -> None:
        self._swarm, self._fps = swarm, fps

    def save(self, path: PathLike) -> Path:
        """Write every frame to a ``.mp4``, which needs ffmpeg, or a ``.gif``, and return the path."""
        target = checked_target("path", path)
        self._write(target, range(len(self._swarm.times)))
        return target

    def __repr__(self) -> str:
        return f"<Animation: {len(self._swarm.times):,} frames, {self._fps:g} a second>"

    def _repr_html_(self) -> str:
        from . import _movie

        count = len(self._swarm.times)
        states = [round(state) for state in np.linspace(0, count - 1, min(count, _MOST_INLINE_FRAMES))]
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, "film.mp4" if _movie.has_ffmpeg() else "film.gif")
            self._write(file, states)
            data = base64.b64encode(file.read_bytes()).decode()
        if file.suffix == ".gif":
            return f'<img src="data:image/gif;base64,{data}">'
        return f'<video controls autoplay loop muted src="data:video/mp4;base64,{data}"></video>'

    def _write(self, target: Path, states: Sequence[int]) -> None:
        from . import _movie
        from ._swarm import Camera

        camera = Camera(self._swarm)

        def frame(number: int) -> Any:
            report(number / len(states))
            return camera.shoot(states[number])

        with Reporter(None, "frames") as report:
            palette = _movie.palette_of([camera.shoot(states[number]) for number in (0, len(states) // 2, -1)])
            _movie.write(map(frame, range(len(states))), target, self._fps, palette)


def animate(swarm: Swarm, fps: float, path: PathLike | None) -> Animation:
    film = Animation(swarm, _arguments.positive("fps", fps))
    if path is not None:
        film.save(path)
    return film


def checked_target(name: str, path: PathLike) -> Path:
    from . import _movie

    target = _arguments.path(name, path)
    if target.suffix.lower() not in _movie.SUFFIXES:
        raise ValueError(complaint(name, "a .mp4 or .gif file", str(target)))
    _movie.require_writable(target)
    return target
