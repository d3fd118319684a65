"""Pictures of one quantity for each of many systems: a map, dots or a histogram."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from .. import _systems
from .plotting import axes_or_new

# It is far from every colour of inferno.
FAILED_COLOUR = "cyan"

# The ways in which a system can end, each with its colour.
Palette = Mapping[IntEnum, str]

# No screen or page shows more.
_MOST_DRAWN = 2048


@dataclass(frozen=True)
class Quantity:
    """What is drawn. Its values stand for classes if there are any, each with a name and a colour."""

    label: str
    values: NDArray[Any]
    colours: dict[str, Any]
    classes: list[tuple[str, Any]] = field(default_factory=list)

    # The outcomes for which a value would mislead in a picture, and the colours in its place.
    hidden: Palette = field(default_factory=dict)


def classes(label: str, values: NDArray[Any], named: list[tuple[str, Any]]) -> Quantity:
    """Each value is the place of a name and a colour in the list."""
    colours = {"cmap": ListedColormap([colour for _, colour in named]), "vmin": -0.5, "vmax": len(named) - 0.5}
    return Quantity(label, values, colours, named)


def times(values: NDArray[Any], hidden: Palette) -> Quantity:
    spans = np.abs(values)
    least, most = spans.min(initial=np.inf, where=spans > 0), spans.max(initial=0)
    norm = LogNorm(least, most, clip=True) if most > 30 * least else Normalize(0, most or 1)
    shown = np.maximum(spans, least) if isinstance(norm, LogNorm) else spans
    return Quantity("|time|" if (values < 0).any() else "time", shown, {"cmap": "inferno_r", "norm": norm},
                    hidden=hidden)


def draw(quantity: Quantity, outcomes: NDArray[np.int32], palette: Palette, x: Any, y: Any, ax: Axes | None,
         style: dict[str, Any]) -> Axes:
    shape = outcomes.shape
    if len(shape) == 2 and outcomes.size:
        x, y = _grid(x, y, shape)
    elif x is None and y is not None:
        raise ValueError("y needs x, unless the systems form a grid")
    else:
        x, y = (None if given is None else _spread(name, given, shape) for name, given in dict(x=x, y=y).items())
    ax = axes_or_new(ax)
    if x is None:
        _histogram(ax, quantity, outcomes, palette, style)
    elif y is None:
        _against(ax, quantity, outcomes, palette, x, style)
    else:
        _picture(ax, quantity, outcomes, x, y, style)
        for axis, values in ((ax.xaxis, x), (ax.yaxis, y)):
            if values.dtype.kind == "i":
                axis.set_major_locator(MaxNLocator(integer=True))
    return ax


def _spread(name: str, given: Any, shape: tuple[int, ...]) -> NDArray[Any]:
    values = _systems.numbers(name, given)
    try:
        values = np.broadcast_to(values, shape)
    except ValueError:
        raise ValueError(f"{name} of shape {np.shape(given)} does not fit systems of shape {shape}") from None
    _systems.require(name, values, len(shape), "finite")
    return values


def _grid(x: Any, y: Any, shape: tuple[int, ...]) -> tuple[NDArray[Any], NDArray[Any]]:
    """A list of x is for the columns and one of y for the rows, unless they fit only the other way round."""
    fits = [all(np.ndim(given) != 1 or len(given) == side for given, side in zip((x, y), sides))
            for sides in (shape[::-1], shape)]
    spread = []
    for name, given, axis in zip("xy", (x, y), (0, 1) if fits == [False, True] else (1, 0)):
        values = np.arange(shape[axis]) if given is None else _systems.numbers(name, given)
        spread.append(_spread(name, np.expand_dims(values, 1 - axis) if values.ndim == 1 else values, shape))
    return spread[0], spread[1]


def _picture(ax: Axes, quantity: Quantity, outcomes: NDArray[np.int32], x: NDArray[Any], y: NDArray[Any],
             style: dict[str, Any]) -> None:
    is_mesh = outcomes.ndim == 2 and min(outcomes.shape) > 1
    part = tuple(slice(None, None, -(-side // _MOST_DRAWN) if is_mesh else 1) for side in outcomes.shape)

    def paint(values: NDArray[Any], shown: NDArray[np.bool_], **colours: Any) -> Any:
        if is_mesh:
            masked: Any = np.ma.masked_array(values[part], ~shown[part])  # type: ignore[no-untyped-call]
            return ax.pcolormesh(x[part], y[part], masked, **{"shading": "nearest", "rasterized": True, **colours})
        return ax.scatter(x[shown], y[shown], c=values[shown], **{"s": 9, **colours})

    colours = dict(quantity.colours)
    for name in ("vmin", "vmax") if "norm" in style else ("norm",) if {"vmin", "vmax"} & set(style) else ():
        colours.pop(name, None)
    drawn: ScalarMappable = paint(quantity.values, ~np.isin(outcomes, list(quantity.hidden)), **{**colours, **style})
    keys = [(name, drawn.to_rgba(np.array(value)), count) for value, (name, _) in enumerate(quantity.classes)
            if (count := np.count_nonzero(quantity.values == value))]
    for outcome, colour in quantity.hidden.items():
        if count := np.count_nonzero(marked := outcomes == outcome):
            paint(outcomes, marked, cmap=ListedColormap([colour]))
            keys.append((outcome.name.lower(), colour, count))
    if not quantity.classes:
        is_over = quantity.values.max(initial=0) > (drawn.norm.vmax or 0)
        ax.figure.colorbar(drawn, ax=ax, label=quantity.label, extend="max" if is_over else "neither")
    if keys:
        patches = [Patch(facecolor=colour, edgecolor="grey", label=f"{name} ({count:,})")
                   for name, colour, count in keys]
        ax.legend(handles=patches, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=2 if len(keys) == 4 else 3,
                  frameon=False, fontsize="small", columnspacing=1)


def _against(ax: Axes, quantity: Quantity, outcomes: NDArray[np.int32], palette: Palette, x: NDArray[Any],
             style: dict[str, Any]) -> None:
    for outcome, colour in palette.items():
        if (own := outcomes == outcome).any():
            ax.scatter(x[own], quantity.values[own],
                       **{"s": 9, "color": colour, "label": outcome.name.lower(), **style})
    ax.set(ylabel=quantity.label, yscale="log" if isinstance(quantity.colours.get("norm"), LogNorm) else "linear")
    if quantity.classes:
        present = np.unique(quantity.values)
        ax.set_yticks(present, [quantity.classes[value][0] for value in present])
    elif outcomes.size:
        ax.legend(loc="upper right")


def _histogram(ax: Axes, quantity: Quantity, outcomes: NDArray[np.int32], palette: Palette,
               style: dict[str, Any]) -> None:
    ax.set(xlabel=quantity.label, ylabel="systems")
    if quantity.classes:
        present, counts = np.unique(quantity.values, return_counts=True)
        names, colours = ([quantity.classes[value][k] for value in present] for k in (0, 1))
        ax.bar_label(ax.bar([name.replace(" escaped", "") for name in names], counts, **{"color": colours, **style}),
                     [f"{count:,}" for count in counts])
        ax.margins(y=0.08)
    elif outcomes.size:
        least, most = quantity.values.min(), quantity.values.max()
        is_wide = 0 < 30 * least < most
        margin = 0.05 * (abs(most) or 1) if most - least <= 1e-9 * abs(most) else 0
        bins = np.geomspace(least, most, 41) if is_wide else np.linspace(least - margin, most + margin, 41)
        kinds = [each for each in palette if (outcomes == each).any()]
        ax.hist([quantity.values[outcomes == each] for each in kinds],
                **{"bins": bins, "stacked": True, "color": [palette[each] for each in kinds],
                   "label": [each.name.lower() for each in kinds], **style})
        ax.set(xscale="log" if is_wide else "linear")
        ax.legend()
