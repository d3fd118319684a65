"""Pictures of orbits."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from .._arguments import Floats, must_be
from .._output.plotting import axes_or_new, new_figure
from ..nbody._gravity import in_space
from ._settings import Settings

_COLOURS = ("tab:orange", "tab:blue", "tab:green")


def draw_trajectory(times: Floats, positions: Floats, integrator: str, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax, _projection(positions, ax))
    _draw_paths(ax, positions, "body {}", "-")
    _frame(ax, positions)
    hint = "" if len(times) > 2 else "\n(pass save_every= to see the paths)"
    ax.set_title(f"Three bodies to t = {times[-1]:.6g} ({integrator}){hint}")
    return ax


def draw_twins(times: Floats, positions: Floats, twin_positions: Floats, separation: Floats, settings: Settings,
               point: Floats, axes: Sequence[Axes] | None) -> tuple[Axes, Axes]:
    if axes is None:
        figure = new_figure((12, 5.5))
        axes = figure.add_subplot(1, 2, 1, projection=_projection(positions, None)), figure.add_subplot(1, 2, 2)
    if np.shape(np.asarray(axes, object)) != (2,):
        raise TypeError(must_be("ax", "a pair of axes: 3D for the orbits and plain for their separation", axes))
    space, chart = axes_or_new(axes[0], _projection(positions, axes[0])), axes_or_new(axes[1])
    _draw_paths(space, positions, "body {}", "-")
    _draw_paths(space, twin_positions, "twin {}", "--")
    _frame(space, np.concatenate([positions, twin_positions]))
    space.set_title(f"Twins at {settings.describe(point)} ({settings.integrator})")

    chart.plot(times, separation, color=_COLOURS[0], label="separation")
    chart.axhline(settings.threshold, color="grey", linestyle="--", label=f"threshold {settings.threshold:g}")
    for time in times[separation > settings.threshold][:1]:
        chart.axvline(time, color="black", linestyle=":", label=f"diverged by t = {time:.6g}")
    chart.set(xlabel="time", ylabel=f"distance between body {settings.body} and its twin",
              yscale="log" if separation.any() else "linear")
    chart.legend(loc="upper left")
    return space, chart


def _projection(positions: Floats, ax: Axes | None) -> str | None:
    """A planar system is drawn flat, unless the caller gives 3D axes."""
    return "3d" if positions.shape[-1] == 3 or getattr(ax, "name", None) == "3d" else None


def _draw_paths(ax: Axes, positions: Floats, label: str, style: str) -> None:
    """A dot marks where each path ends. A line between two states alone would be no path."""
    for body, colour in enumerate(_COLOURS):
        path = len(positions) > 2
        points = in_space(positions[:, body]) if ax.name == "3d" else positions[:, body]
        ax.plot(*points.T, color=colour, linestyle=style if path else "", linewidth=1, marker="o",
                markevery=[len(positions) - 1] if path else None, fillstyle="full" if style == "-" else "none",
                label=label.format(body + 1))


def _frame(ax: Axes, positions: Floats) -> None:
    """Equal scales along all axes."""
    low, high = in_space(positions.min(axis=(0, 1))), in_space(positions.max(axis=(0, 1)))
    middle, half = (low + high) / 2, (high - low).max() / 2 or 1
    x, y, z = zip(middle - half, middle + half)
    if ax.name == "3d":
        ax.set(xlim=x, ylim=y, zlim=z, xlabel="x", ylabel="y", zlabel="z")
        ax.set_box_aspect((1, 1, 1), zoom=0.9)
    else:
        ax.set(xlabel="x", ylabel="y")
        ax.set_aspect("equal", adjustable="datalim")
    ax.locator_params(nbins=5)
    ax.legend(loc="upper left", fontsize="small")
