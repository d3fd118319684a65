"""The frames of a film."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from .._arguments import Floats
from .plotting import offscreen_figure


class Filmed(Protocol):
    """A plot of several states."""

    times: Floats

    def stage(self, figure: Figure) -> tuple[list[Any], Callable[[int], None]]:
        """Draw the axes. Return the artists that change, the title last, and what gives them a state."""


class FrameRenderer:
    """The axes are drawn once, and only the artists that change anew."""

    def __init__(self, plot: Filmed) -> None:
        figure = offscreen_figure((8, 6.4))
        figure.set(dpi=110, facecolor="white")
        self._canvas = FigureCanvasAgg(figure)
        self._artists, self._show = plot.stage(figure)
        self._canvas.draw()
        figure.set_layout_engine("none")
        self._artists[-1].set_text("")
        for artist in self._artists[:-1]:
            artist.set_animated(True)
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)

    def render(self, state: int) -> Image.Image:
        self._show(state)
        self._canvas.restore_region(self._background)
        for artist in self._artists:
            self._canvas.figure.draw_artist(artist)
        return Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
