"""A zoom into a divergence map, frame by frame."""

from __future__ import annotations

import bisect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from .. import _arguments, _files
from .._arguments import PathLike, must_be
from .._batch.runner import Runner
from .._checkpoint_file import require_same
from .._errors import warn
from .._progress import Progress, Reporter
from .._storage import load
from . import _map_warnings, _resolvable
from ._check import estimate_error
from ._divergence import compute_map
from ._pixels import require_memory_for
from ._results import DivergenceMap
from ._settings import Grid, Settings, stored_map
from ._system import System


@dataclass(frozen=True)
class _Plan:
    """The settings and the grid of every frame."""

    settings: Settings
    resolution: tuple[int, int]
    center: tuple[float, float]
    width: float
    frames: int
    frames_per_halving: float
    steps_per_frame: int
    check: bool

    def frame(self, index: int) -> tuple[Settings, Grid]:
        scale = 2.0 ** (-index / self.frames_per_halving)
        (x, y), (nx, ny) = self.center, self.resolution
        across = self.width * scale / 2
        down = across * (ny / nx)
        settings = replace(self.settings, shift=self.settings.shift * scale,
                           steps=self.settings.steps + index * self.steps_per_frame)
        return settings, Grid.parse(self.resolution, (x - across, x + across, y - down, y + down))

    def share_before(self, index: float) -> float:
        """The share of all steps that the frames before this one take."""
        def steps(count: float) -> float:
            return count * (self.settings.steps + 1) + self.steps_per_frame * count * (count - 1) / 2

        return steps(index) / steps(self.frames)

    def unresolved(self, index: int) -> str | None:
        settings, grid = self.frame(index)
        is_measured = self.check and not _map_warnings.is_well_known(settings)
        return _resolvable.unresolved(settings, grid.corners, grid, is_measured)


class Zoom(Iterator[DivergenceMap]):
    """What `zoom` returns: an iterator that computes each frame's map when asked and keeps none of them."""

    def __init__(self, plan: _Plan, runner: Runner, checkpoint: Path | None, progress: Progress) -> None:
        self._plan, self._runner, self._checkpoint, self._progress = plan, runner, checkpoint, progress
        self._has_warned = False
        self._maps = self._each(checkpoint, Reporter(progress, "zoom"))

    def __next__(self) -> DivergenceMap:
        return next(self._maps)

    def __len__(self) -> int:
        return self._plan.frames

    def __repr__(self) -> str:
        return f"<Zoom: {len(self):,} frames into {self._plan.settings.describe(self._plan.center)}>"

    def write(self, path: PathLike, *, fps: float = 30) -> Path:
        """Compute and draw all frames, and return the path. After an interruption, the same call goes on from there.

        Parameters
        ----------
        path : path
            A file ending in ``.mp4`` (needs ffmpeg) or ``.gif``, or a folder for the PNGs. A video's PNGs stay in
            the folder ``<name>_frames`` beside it. The maps stay in ``maps`` within the PNGs' folder, unless `zoom`
            was given a ``checkpoint``.
        fps : float
            A video's frames per second.
        """
        from .._output import movie
        from ._zoom_plots import FrameArtist

        target, fps = _arguments.path("path", path), _arguments.positive("fps", fps)
        is_video = target.suffix.lower() in movie.SUFFIXES
        if is_video:
            movie.require_writable(target)
        elif target.suffix[1:2].isalpha() and not target.is_dir():
            raise ValueError(must_be("path", "a .mp4 or .gif file, or a folder without a suffix", str(target)))
        folder = target.with_name(f"{target.stem}_frames") if is_video else target
        _files.make_folder("path", folder)

        def picture(index: int) -> Path:
            return folder / f"frame_{index:05}.png"

        artist = FrameArtist(self._plan.frame(0)[1])
        maps = self._each(self._checkpoint or folder / "maps", Reporter(self._progress, "zoom"))
        for index, result in enumerate(maps):
            artist.write(result, picture(index))
        if is_video:
            movie.write(movie.opened(map(picture, range(len(self)))), target, fps, artist.palette())
        return target

    def _each(self, folder: Path | None, reporter: Reporter) -> Iterator[DivergenceMap]:
        if folder:
            _files.make_folder("checkpoint", folder)
        with reporter as report:
            for index in range(len(self)):
                begin, end = self._plan.share_before(index), self._plan.share_before(index + 1)
                result = self._frame(index, folder, lambda fraction: report(begin + (end - begin) * fraction))
                report(end)
                self._warn_once(index, result)
                if index + 1 < len(self):
                    yield result
        # The bar is closed first, since a caller such as `zip` may never ask for more.
        if len(self):
            yield result

    def _warn_once(self, index: int, frame: DivergenceMap) -> None:
        text = _map_warnings.complaint(frame._settings, frame.error)
        if text and not self._has_warned:
            self._has_warned = True
            warn(f"in frame {index} of the zoom, {text}. Later frames do not warn again, but each has its .error")

    def _frame(self, index: int, folder: Path | None, report: Callable[[float], None]) -> DivergenceMap:
        settings, grid = self._plan.frame(index)
        if folder is None:
            return compute_map(self._runner, settings, grid, None, report, self._plan.check, is_frame=True)

        whole, partial = folder / f"frame_{index:05}.npz", folder / f"frame_{index:05}.checkpoint"
        if whole.exists():
            stored: DivergenceMap = load(whole)
            require_same(whole, stored._stored_settings(), stored_map(settings, grid))
            return replace(stored, error=self._error_of_stored(stored, report))
        result = compute_map(self._runner, settings, grid, partial, report, self._plan.check, is_frame=True)
        result.save(whole)
        partial.unlink(missing_ok=True)
        return result

    def _error_of_stored(self, frame: DivergenceMap, report: Callable[[float], None]) -> float | None:
        """The error that the frame would have if it were computed now. It may have been stored without one."""
        if not self._plan.check:
            return None
        if frame.error is not None:
            return frame.error
        return estimate_error(self._runner, frame._settings, frame._grid, frame.steps, report, is_frame=True)


def zoom(
    center: ArrayLike,
    system: System = System(),
    *,
    frames: int,
    width: float = 40,
    frames_per_halving: float = 30,
    steps_per_frame: int = 875,
    resolution: int | Sequence[int] = 300,
    axes: Sequence[str] = ("x1", "y1"),
    body: int = 1,
    steps: int = 50_000,
    dt: float = 1e-3,
    shift: float = 1e-3,
    threshold: float = 0.5,
    integrator: str = "euler",
    tol: float | None = None,
    precision: str = "double",
    check: bool = True,
    device: str | Sequence[str] = "cpu",
    threads: int | None = None,
    progress: Progress = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
) -> Zoom:
    """Zoom into a divergence map. Iterate over the result for the maps, or call its `Zoom.write` for a video.

    With ``scale = 2 ** (-i / frames_per_halving)``, frame ``i`` is ``width * scale`` wide, has a shift of
    ``shift * scale``, and runs for ``steps + i * steps_per_frame`` steps. Its pixels are square.

    Parameters
    ----------
    center : (x, y)
        The middle of every frame. In the classic scene, (5.30031, -0.45) is a good one.
    frames : int
        How many frames.
    width, frames_per_halving, steps_per_frame
        As above.
    check : bool
        Whether to estimate each frame's ``.error``. Only the first frame whose error is too large warns.
    checkpoint : path, optional
        A folder that keeps each finished frame, and the progress of the current one, for the next such call.
    system, resolution, axes, body, steps, dt, shift, threshold, integrator, tol, precision
        As for `divergence_map`. The steps and the shift are those of the first frame.
    device, threads, progress, executor
        Likewise.

    Returns
    -------
    Zoom
    """
    x, y = map(float, _arguments.array("center", center, (2,)))
    plan = _Plan(Settings.parse(system, axes, steps, dt, shift, threshold, integrator, tol, precision, body),
                 Grid.parse(resolution, (0, 1, 0, 1)).resolution, (x, y), _arguments.positive("width", width),
                 _arguments.integer("frames", frames, 1), _arguments.positive("frames_per_halving", frames_per_halving),
                 _arguments.integer("steps_per_frame", steps_per_frame, 0), _arguments.flag("check", check))
    (first, widest), (last, narrowest) = plan.frame(0), plan.frame(plan.frames - 1)
    first.check_masses("center and width", widest.corners)
    _arguments.integer("the last frame's steps", last.steps, 0)
    if any(low == high for low, high in narrowest.ranges):
        raise ValueError(must_be("frames", "few enough that a float can tell the last frame's edges apart", frames))
    require_memory_for("a frame of resolution {} x {}".format(*plan.resolution), widest.pixels)
    result = Zoom(plan, Runner.parse(device, threads, executor), _arguments.optional_path("checkpoint", checkpoint),
                  progress)
    first.warn_of_idle_axes()
    if plan.unresolved(plan.frames - 1):
        index = bisect.bisect(range(plan.frames), False, key=lambda frame: bool(plan.unresolved(frame)))
        _resolvable.warn(f"from frame {index} on, {plan.unresolved(index)}", first.precision)
    return result
