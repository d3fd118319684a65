"""The result of a run."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments
from .._arguments import Floats, PathLike
from .._native.compute import Compute
from .._output import vtk
from .._output.animation import Animation, animate
from .._storage import CheckedResult, frozen, stored_array
from ._settings import Flow
from ._spacing import has_sheared, spacing_of
from ._vorticity import Vorticity, deposit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._output.particles import ParticlePlot


@dataclass(frozen=True, eq=False, repr=False)
class Run(CheckedResult, kind="vortex.Run"):
    """What `simulate` returns.

    Attributes
    ----------
    times : ndarray, shape (k,)
    positions : ndarray, shape (k, n, 2)
    circulations : ndarray, shape (n,)
    error : float or None
        The estimated relative error. For up to 64 particles it is that of the worst separation of two of them, and for
        more it is that of the bulk and of the angular impulse. It is None with ``check=False``, and for a run that was
        cut short.
    """

    times: Floats
    positions: Floats
    circulations: Floats
    _keywords: dict[str, Any]
    _threads: int | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments of `simulate` that compute this result again, with the core that was used."""
        return dict(self._keywords)

    @functools.cached_property
    def circulation(self) -> Floats:
        """Σ Γ for each state, shape (k,). Particles keep theirs, so it never changes."""
        return frozen(np.full(len(self.times), self.circulations.sum()))

    @functools.cached_property
    def centroid(self) -> Floats:
        """Σ Γ x / Σ Γ for each state, shape (k, 2).

        Where the circulations cancel, as in a dipole, there is no such point, and this is the mean weighted by |Γ|.
        """
        weights, sizes = self.circulations, np.abs(self.circulations)
        if abs(weights.sum()) <= 1e-12 * sizes.sum():
            weights = sizes if sizes.any() else sizes + 1
        origin = self.positions[0, :1].sum(axis=0)
        return frozen(origin + np.stack([((self.positions[..., axis] - origin[axis]) * weights).sum(axis=1)
                                         for axis in range(2)], axis=1) / (weights.sum() or 1))

    @functools.cached_property
    def angular_impulse(self) -> Floats:
        """Σ Γ |x|² for each state, shape (k,)."""
        return frozen(np.einsum("kni,kni,n->k", self.positions, self.positions, self.circulations))

    def velocities(self, targets: ArrayLike | None = None, *, state: int = -1) -> Floats:
        """The particles' velocities in one state, or those at other points, by the run's method on the CPU."""
        return self._flow().velocities(self.positions[self._index(state)], self.circulations, targets,
                                       Compute("cpu", self._threads), progress=None, check=True)

    def vorticity(self, state: int = -1, *, grid: int | Sequence[int] | None = None) -> Vorticity:
        """The circulations of one state, spread bilinearly on the run's grid or on another, per area.

        The grid covers the domain, or the particles if there is none or they have left it. Where many particles are
        sparser than its cells, each is smoothed over their spacing, or twice that once their lattice has sheared.
        """
        flow, places = self._flow(**({} if grid is None else {"grid": grid})), self.positions[self._index(state)]
        if flow.domain and ((places < flow.domain[::2]) | (places > flow.domain[1::2])).any():
            flow = flow._replace(domain=None)
        start, now = (each[self.circulations != 0] for each in (self.positions[0], places))
        return deposit(flow, places, self.circulations, float(self.times[self._index(state)]),
                       Compute("cpu", self._threads), spacing_of(start) * (2 if has_sheared(start, now) else 1))

    def plot(self, ax: Axes | None = None, *, state: int = -1, groups: ArrayLike | None = None,
             extent: ArrayLike | None = None, size: float | None = None) -> Axes:
        """Draw one state's particles, with the paths up to it if they are few, and return the axes.

        Parameters
        ----------
        ax : matplotlib axes, optional
        state : int
            The index of the state; the last by default.
        groups : array_like, shape (n,), optional
            A number for each particle. Those with equal numbers share a colour. By default, the circulation's sign,
            or grey where it is faint.
        extent : (x_min, x_max, y_min, y_max), optional
        size : float, optional
            A dot's diameter in points. By default, the more there are the smaller.
        """
        return self._particle_plot(groups, extent, size).plot(ax, state)

    def animate(self, path: PathLike | None = None, *, fps: float = 30, groups: ArrayLike | None = None,
                extent: ArrayLike | None = None, size: float | None = None) -> Animation:
        """Make a film of the states kept. It plays inline in a notebook.

        Parameters
        ----------
        path : str or path, optional
            Also write it to this ``.mp4``, which needs ffmpeg, or ``.gif``.
        fps : float
            States per second.
        groups, extent, size
            As for `plot`.
        """
        return animate(self._particle_plot(groups, extent, size), fps, path)

    def to_vtk(self, path: PathLike) -> Path:
        """Write the states for ParaView and VisIt, as `motes.nbody.Run.to_vtk` does. This needs meshio."""
        return vtk.write_series(path, self.times, lambda state: (self.positions[state], {
            "circulation": self.circulations, "velocity": np.pad(self.velocities(state=state), ((0, 0), (0, 1)))}))

    def __repr__(self) -> str:
        return (f"<vortex.Run: {len(self.circulations):,} particles, {len(self.times):,} states to "
                f"t = {self.times[-1]:.9g}, {self._keywords['method']}, dt = {self._keywords['dt']:g}"
                f"{self._describe_error()}>")

    def _flow(self, **changes: Any) -> Flow:
        return Flow.parse(**{**{name: self._keywords[name] for name in Flow._fields}, **changes})

    def _index(self, state: Any) -> int:
        return _arguments.integer("state", state, -len(self.times), len(self.times) - 1)

    def _particle_plot(self, groups: ArrayLike | None, extent: ArrayLike | None,
                       size: float | None) -> ParticlePlot:
        from .._output.particles import ParticlePlot

        # Red for positive, as in the pictures of the vorticity, then blue, then tracers. A patch's faint skirt is grey.
        sizes = np.abs(self.circulations)
        faint = 0.03 * np.quantile(sizes, 0.99) if len(sizes) >= 100 else 0
        signs = np.select([self.circulations > faint, self.circulations < -faint, sizes == 0], [0, 1, 2], 7)
        return ParticlePlot(self.times, self.positions, signs if groups is None else groups, extent, "xy", sizes,
                            stars=False, size=size)

    def _stored_settings(self) -> dict[str, Any]:
        return self._keywords

    @classmethod
    def _restore(cls, settings: dict[str, Any], arrays: Mapping[str, Any]) -> Run:
        flow = Flow.parse(*(settings[name] for name in Flow._fields))
        states, count = len(arrays["times"]), len(arrays["circulations"])
        return cls(stored_array(arrays, "times", np.float64, (states,)),
                   stored_array(arrays, "positions", np.float64, (states, count, 2)),
                   stored_array(arrays, "circulations", np.float64, (count,)), {**settings, **flow._asdict()})
