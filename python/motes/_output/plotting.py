"""What all plots share. Importing matplotlib is slow, so only the modules that draw import this one."""

from __future__ import annotations

import io
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .. import _files
from .._arguments import must_be

_SIZE = (7.2, 6.0)
_OFFSCREEN = ContextVar("offscreen", default=False)


def new_figure(size: tuple[float, float] = _SIZE) -> Figure:
    if _OFFSCREEN.get():
        return offscreen_figure(size)
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, layout="constrained")


def axes_or_new(ax: Axes | None, projection: str | None = None) -> Axes:
    """The caller's axes, or those of a new figure."""
    if ax is None:
        return new_figure().add_subplot(projection=projection)
    if not isinstance(ax, Axes) or (ax.name == "3d") != (projection == "3d"):
        raise TypeError(must_be("ax", f"matplotlib axes {'with' if projection else 'without'} projection='3d'", ax))
    return ax


def add_colour_bar(ax: Axes, colours: Any, label: str) -> None:
    """As high as the axes, whatever their shape."""
    ax.figure.colorbar(colours, cax=ax.inset_axes((1.03, 0, 0.04, 1)), label=label)


def as_png(plot: Callable[[], Any]) -> bytes:
    """What a result's ``plot`` draws, with pyplot left out of it, so that a notebook shows no second copy."""
    token, file = _OFFSCREEN.set(True), io.BytesIO()
    try:
        drawn = plot()
    finally:
        _OFFSCREEN.reset(token)
    (drawn[0] if isinstance(drawn, tuple) else drawn).figure.savefig(file, format="png", dpi=90, bbox_inches="tight")
    return file.getvalue()


def picture_suffixes() -> list[str]:
    return [f".{name}" for name in Figure().canvas.get_supported_filetypes()]


def offscreen_figure(size: tuple[float, float] = _SIZE) -> Figure:
    """A figure with no window and none of pyplot's state."""
    return Figure(figsize=size, layout="constrained")


def save_figure(figure: Figure, target: Path, dpi: float) -> None:
    with _files.replacing(target) as scratch:
        figure.savefig(scratch, format=target.suffix[1:].lower(), dpi=dpi)


def write_picture(draw: Callable[[Axes], object], target: Path, dpi: float) -> None:
    figure = offscreen_figure()
    draw(figure.add_subplot())
    save_figure(figure, target, dpi)
