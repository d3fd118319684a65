"""What all plots share. Importing matplotlib is slow, so only the modules that draw import this one."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from . import _files
from ._arguments import complaint

_SIZE = (7.2, 6.0)


def axes_or_new(ax: Axes | None) -> Axes:
    """The caller's axes, or those of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=_SIZE, layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise TypeError(complaint("ax", "matplotlib axes", ax))
    return ax


def picture_suffixes() -> list[str]:
    return [f".{name}" for name in Figure().canvas.get_supported_filetypes()]


def write_picture(draw: Callable[[Axes], object], target: Path, dpi: float) -> None:
    """Draw to a file, with no window and none of pyplot's state."""
    figure = Figure(figsize=_SIZE, layout="constrained")
    draw(figure.add_subplot())
    with _files.replacing(target) as scratch:
        figure.savefig(scratch, dpi=dpi)
