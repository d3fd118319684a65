"""Pictures of particles in a plane: still and filmed."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike, NDArray

from .. import _arguments
from .._arguments import Floats
from .plotting import axes_or_new

_ON_DARK = ("#6cb6ff", "#ffa94d", "#7ee787", "#ff7b8a", "#d2a8ff", "#f2e863", "#5fe0d8", "#ffb3e6", "#c9d1d9",
            "#b08968")
_ON_LIGHT = ("tab:red", "tab:blue", "tab:green", "tab:orange", "tab:purple", "tab:brown", "tab:pink", "tab:gray",
             "tab:olive", "tab:cyan")

# Up to this many particles get a colour and a path each.
_FEW = 10


class ParticlePlot:
    """States of shape (k, n, 2), and how they are shown. A particle of outstanding weight gets a larger dot.

    Stars are drawn on black, and framed without the few that are thrown far out. A particle is left out of the
    states in which it is not ``remaining``.
    """

    def __init__(self, times: Floats, states: Floats, groups: ArrayLike | None, extent: ArrayLike | None, names: str,
                 weights: Floats, stars: bool, size: float | None, remaining: NDArray[np.bool_] | None = None) -> None:
        self._size = None if size is None else _arguments.positive("size", size)
        self.times, self.states, self._names, self._stars = times, states, names, stars
        if remaining is not None:
            self.states = np.where(remaining[..., None], states, np.nan)
        count = states.shape[1]
        labels: Any = np.arange(count) * (count <= _FEW) if groups is None else groups
        numbers = _arguments.array("groups", labels, (count,))
        plain = np.isin(numbers, range(10)).all()
        colours = numbers.astype(int) if plain else np.unique(numbers, return_inverse=True)[1] % 10
        heavy = weights / 50 > np.median(weights) if count > _FEW else np.ones(count, bool)
        heavy &= heavy.sum() <= _FEW
        self._layers = [(np.flatnonzero((colours == colour) & (heavy == large)), colour, large)
                        for large in (False, True) for colour in np.unique(colours[heavy == large])]
        self._extent = None if extent is None else _arguments.extent("extent", extent, 2)

    def plot(self, ax: Axes | None, state: Any) -> Axes:
        index = _arguments.integer("state", state, -len(self.times), len(self.times) - 1) % len(self.times)
        ax = axes_or_new(ax)
        seen = self.states[:index + 1] if self.states.shape[1] <= _FEW else self.states[index:index + 1]
        ParticleArtists(self, ax, seen).show(self.times[index], self.states[index], self.states[:index + 1])
        return ax

    def stage(self, figure: Figure) -> tuple[list[Any], Callable[[int], None]]:
        drawn = ParticleArtists(self, figure.add_subplot(), self.states)
        return drawn.artists, lambda state: drawn.show(self.times[state], self.states[state], self.states[:state + 1])

    def _frame(self, ax: Axes, seen: Floats) -> None:
        if self._extent is not None:
            ax.set(xlim=self._extent[:2], ylim=self._extent[2:])
        elif seen.size:
            many = self._stars and seen.shape[1] > 100
            points = (seen[::max(1, len(seen) // 20)] if many else seen).reshape(-1, 2)
            points = points[~np.isnan(points[:, 0])]
            low, high = np.quantile(points, [0.01, 0.99] if many else [0, 1], axis=0)
            half = np.maximum(high - low, (high - low).max() / 2 or np.abs(high).max() or 1) * (0.65 if many else 0.55)
            x, y = zip((low + high) / 2 - half, (low + high) / 2 + half)
            ax.set(xlim=x, ylim=y)
        ax.set(xlabel=self._names[0], ylabel=self._names[1], aspect="equal")
        if self._stars:
            ax.set_facecolor("#05070d")


class ParticleArtists:
    """The artists of a plot on some axes, which are framed to hold the states ``seen``."""

    def __init__(self, plot: ParticlePlot, ax: Axes, seen: Floats) -> None:
        count, palette = plot.states.shape[1], _ON_DARK if plot._stars else _ON_LIGHT
        plot._frame(ax, seen)
        size = plot._size or float(np.clip((110 if plot._stars else 220) / np.sqrt(max(count, 1)), 0.7, 5))
        large_size = size * (1 if count <= _FEW else 3) if plot._size else 6
        self._paths = [(body, ax.plot([], [], color=palette[colour], linewidth=1, alpha=0.8)[0])
                       for bodies, colour, _ in plot._layers for body in bodies if count <= _FEW]
        self._dots = [(bodies, ax.plot([], [], "o", color=palette[colour], markersize=large_size if large else size,
                                       markeredgewidth=0.6 * large, markeredgecolor="white",
                                       zorder=2.2 if large else 2.1 - colour / 100,  # The first groups stay in sight.
                                       alpha=1 if large else float(np.clip(40_000 / count, 0.15, 0.85)))[0])
                      for bodies, colour, large in plot._layers]
        self._title = ax.set_title("t = 0", family="monospace", loc="center")
        self.artists = sorted((line for _, line in (*self._paths, *self._dots)), key=Artist.get_zorder)
        self.artists.append(self._title)

    def show(self, time: float, points: Floats, past: Floats) -> None:
        self._title.set_text(f"t = {time:<9.4g}")
        for bodies, dots in self._dots:
            dots.set_data(*points[bodies].T)
        # A line between two states alone would be no path.
        for body, path in self._paths:
            path.set_data(*(past[:, body].T if len(past) > 2 else ([], [])))
