"""Pictures of solutions and of divergence times."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .._arguments import Floats
from .._output import many_systems
from .._output.many_systems import FAILED_COLOUR, Palette, Quantity
from .._output.plotting import axes_or_new
from ._status import Status

# These are two of Okabe and Ito's colours, which the colour-blind can tell apart.
_PALETTE: Palette = {Status.FINISHED: "#0072b2", Status.STOPPED: "#e69f00", Status.FAILED: FAILED_COLOUR}

# The values of a system that has failed belong to another time, and may be huge.
_HIDDEN: Palette = {Status.FAILED: FAILED_COLOUR}

# Curves hide each other, so a crowd of them is drawn thinner, and a larger one only in part.
_MOST_CURVES = 200
_MOST_BOLD_CURVES = 20

# There are ten colours, so a legend can tell no more components apart.
_MOST_NAMED_COMPONENTS = 10


def draw_status(status: NDArray[np.int32], x: Any, y: Any, ax: Axes | None, style: dict[str, Any]) -> Axes:
    quantity = many_systems.classes("status", status, [(each.name.lower(), _PALETTE[each]) for each in Status])
    return many_systems.draw(quantity, status, _PALETTE, x, y, ax, style)


def draw_times(label: str, times: Floats, status: NDArray[np.int32], x: Any, y: Any, ax: Axes | None,
               style: dict[str, Any]) -> Axes:
    quantity = many_systems.times(times, _HIDDEN)
    quantity = replace(quantity, label=quantity.label.replace("time", label))
    return many_systems.draw(quantity, status, _PALETTE, x, y, ax, style)


def draw_values(label: str, values: Floats, status: NDArray[np.int32], x: Any, y: Any, ax: Axes | None,
                style: dict[str, Any]) -> Axes:
    # A failed system is drawn at the edge of the others' range, so that it does not set the scale.
    sound = values[status != Status.FAILED]
    shown = np.asarray(np.clip(values, sound.min(), sound.max())) if sound.size else np.zeros(values.shape)
    quantity = Quantity(label, shown, {"cmap": "inferno"}, hidden=_HIDDEN)
    return many_systems.draw(quantity, status, _PALETTE, x, y, ax, style)


def draw_history(times: Floats, states: Floats, ax: Axes | None, style: dict[str, Any]) -> Axes:
    """Each component has a colour. Of many systems, an evenly spaced sample is drawn."""
    ax = axes_or_new(ax)
    system_count = math.prod(states.shape[:-2])
    component_count = states.shape[-1]
    drawn_count = min(system_count, max(1, _MOST_CURVES // component_count))
    systems = np.linspace(0, system_count - 1, drawn_count).round().astype(int)
    sample = states.reshape(system_count, len(times), component_count)[systems]
    is_crowded = drawn_count * component_count > _MOST_BOLD_CURVES
    thinner: dict[str, Any] = {"linewidth": 0.7, "alpha": 0.6} if is_crowded else {}
    for component in range(component_count if sample.size else 0):
        lines = ax.plot(times, sample[..., component].T, **{"color": f"C{component}", **thinner, **style})
        lines[0].set_label(style.get("label", f"y[{component}]"))
    ax.set(xlabel="t", ylabel="y")
    if drawn_count < system_count:
        ax.set_title(f"{drawn_count} of {system_count:,} systems")
    if sample.size and 1 < component_count <= _MOST_NAMED_COMPONENTS:
        ax.legend(loc="upper right")
    return ax
