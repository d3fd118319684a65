"""The result of a run."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _arguments
from .._arguments import Floats, PathLike
from .._native.compute import Compute
from .._output import vtk
from .._output.animation import Animation, animate
from .._storage import CheckedResult, frozen, stored_array
from ._forces import energies
from ._gravity import Gravity, in_space

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._output.particles import ParticlePlot

_PLANES = ("xy", "xz", "yz")


@dataclass(frozen=True, eq=False, repr=False)
class Run(CheckedResult, kind="nbody.Run"):
    """What `simulate` returns.

    Attributes
    ----------
    times : ndarray, shape (k,)
    positions, velocities : ndarray, shape (k, n, 3), or (k, n, 2) for a run in the plane
        A body that has merged into another has that one's from then on.
    masses : ndarray, shape (n,)
        At the start.
    groups : ndarray of int, shape (n,), or None
        For a run of a `Scene`, the part of it that each body belongs to. It colours the pictures.
    error : float or None
        The estimated relative error. For up to 16 bodies it is that of the worst separation of two of them, and for
        more it is also that of the energy and of the bulk. It is None with ``check=False``, and for a run that was
        cut short.
    """

    times: Floats
    positions: Floats
    velocities: Floats
    masses: Floats
    groups: NDArray[np.int64] | None
    _keywords: dict[str, Any]
    _threads: int | None = None
    _radii: Floats | None = None

    # For each collision its time, its two bodies, and the number of states kept before it.
    _events: Floats | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments of `simulate` that compute this result again from its first state."""
        return dict(self._keywords) if self._radii is None else {**self._keywords, "radii": self._radii}

    @functools.cached_property
    def collisions(self) -> NDArray[Any]:
        """The touches in turn, with the fields ``time``, ``body`` and ``other``. In a merger, ``body`` remains."""
        rows = np.empty((0, 4)) if self._events is None else self._events
        touches = np.empty(len(rows), [("time", np.float64), ("body", np.int64), ("other", np.int64)])
        touches["time"], touches["body"], touches["other"] = rows.T[:3]
        return frozen(touches[np.argsort(np.abs(touches["time"]), kind="stable")])

    @functools.cached_property
    def remaining(self) -> NDArray[np.bool_]:
        """Whether each body is still there in each state, shape (k, n)."""
        gone = np.full(len(self.masses), len(self.times))
        gone[self._mergers[:, 1]] = self._mergers[:, 2]
        return frozen(np.arange(len(self.times))[:, None] < gone)

    @functools.cached_property
    def state_masses(self) -> Floats:
        """Each body's mass in each state, shape (k, n). It is zero once the body has merged into another."""
        return self._after_mergers(self.masses)

    @functools.cached_property
    def state_radii(self) -> Floats:
        """Likewise its radius, with which a run can be continued."""
        radii: Floats = np.zeros(len(self.masses)) if self._radii is None else self._radii
        unit = radii.max(initial=0) or 1
        return frozen(np.where(self._after_mergers(np.ones(len(radii))) == 1, radii,
                               unit * np.cbrt(self._after_mergers(np.asarray((radii / unit)**3)))))

    @property
    def _mergers(self) -> NDArray[np.int64]:
        if self._events is None or self._keywords["collisions"] != "merge":
            return np.empty((0, 3), np.int64)
        return self._events[:, 1:].astype(np.int64)

    def _after_mergers(self, amounts: Floats) -> Floats:
        if not len(mergers := self._mergers):
            return np.broadcast_to(amounts, self.positions.shape[:2])
        states, present, done = np.empty(self.positions.shape[:2]), amounts.copy(), 0
        for body, other, state in mergers.tolist():
            states[done:state], done = present, state
            present[body], present[other] = present[body] + present[other], 0
        states[done:] = present
        return frozen(states)

    @functools.cached_property
    def energy(self) -> Floats:
        """The total energy of each state, shape (k,).

        It is computed when first asked for: on the CPU, in double precision, by the run's method. Mergers lose some.
        """
        gravity = Gravity.restore(self._keywords)._replace(precision="double")
        compute = Compute("cpu", self._threads)
        if not len(self._mergers):
            return frozen(energies(gravity, self.positions, self.velocities, self.masses, compute, None))
        ends = np.unique(np.r_[0, self._mergers[:, 2], len(self.times)])
        return frozen(np.concatenate([
            energies(gravity, self.positions[first:end, (left := self.remaining[first])],
                     self.velocities[first:end, left], self.state_masses[first, left], compute, None)
            for first, end in zip(ends, ends[1:])]))

    @functools.cached_property
    def momentum(self) -> Floats:
        """The total momentum of each state, shape (k, 3), or (k, 2) in the plane."""
        return frozen((self.state_masses[:, None] @ self.velocities)[:, 0])

    @functools.cached_property
    def angular_momentum(self) -> Floats:
        """The total angular momentum of each state about the origin, shape (k, 3). In the plane it is all along z."""
        moments = np.zeros((len(self.times), 3, 3))
        axes = self.positions.shape[2]
        moments[:, :axes, :axes] = np.einsum("kn,kni,knj->kij", self.state_masses, self.positions, self.velocities)
        return frozen((moments - moments.transpose(0, 2, 1))[:, [1, 2, 0], [2, 0, 1]])

    def plot(self, ax: Axes | None = None, *, state: int = -1, plane: str = "xy", groups: ArrayLike | None = None,
             extent: ArrayLike | None = None, size: float | None = None) -> Axes:
        """Draw one state, with the paths up to it if the bodies are few, and return the axes.

        Parameters
        ----------
        ax : matplotlib axes, optional
        state : int
            The index of the state; the last by default.
        plane : {"xy", "xz", "yz"}
        groups : array_like, shape (n,), optional
            A number for each body. Bodies with equal numbers share a colour; there are ten.
        extent : (x_min, x_max, y_min, y_max), optional
            By default the view leaves out the farthest few of many bodies.
        size : float, optional
            A dot's diameter in points. By default, the more there are the smaller.
        """
        return self._particle_plot(plane, groups, extent, size).plot(ax, state)

    def animate(self, path: PathLike | None = None, *, fps: float = 30, plane: str = "xy",
                groups: ArrayLike | None = None, extent: ArrayLike | None = None,
                size: float | None = None) -> Animation:
        """Make a film of the states kept. It plays inline in a notebook.

        Parameters
        ----------
        path : str or path, optional
            Also write it to this ``.mp4``, which needs ffmpeg, or ``.gif``.
        fps : float
            States per second.
        plane, groups, extent, size
            As for `plot`.
        """
        return animate(self._particle_plot(plane, groups, extent, size), fps, path)

    def to_vtk(self, path: PathLike) -> Path:
        """Write the states for ParaView and VisIt. This needs meshio.

        ``"out/run"`` writes ``out/run_00000.vtu`` and so on, with ``out/run.pvd`` for ParaView and ``out/run.visit``
        for VisIt. Returns the path of the ``.pvd``.
        """
        fixed: dict[str, Any] = {} if self.groups is None else {"group": self.groups}
        return vtk.write_series(path, self.times, lambda state: (
            self.positions[state],
            {"velocity": in_space(self.velocities[state]), "mass": self.state_masses[state], **fixed,
             **({} if self._radii is None else {"radius": self.state_radii[state]})}))

    def __repr__(self) -> str:
        keywords = self._keywords
        touches = "" if self._events is None else f", collisions: {len(self._events):,} ({keywords['collisions']})"
        return (f"<nbody.Run: {len(self.masses):,} bodies, {len(self.times):,} states to t = {self.times[-1]:.9g}, "
                f"{keywords['integrator']}, {keywords['method']}, dt = {keywords['dt']:g}{touches}"
                f"{self._describe_error()}>")

    def _particle_plot(self, plane: str, groups: ArrayLike | None, extent: ArrayLike | None,
                       size: float | None) -> ParticlePlot:
        from .._output.particles import ParticlePlot

        names = _arguments.choice("plane", plane, _PLANES if self.positions.shape[2] == 3 else _PLANES[:1])
        first, second = map("xyz".index, names)
        return ParticlePlot(self.times, self.positions[:, :, first:second + 1:second - first],
                            self.groups if groups is None else groups, extent, names, self.masses, stars=True,
                            size=size, remaining=self.remaining if len(self._mergers) else None)

    def _stored_settings(self) -> dict[str, Any]:
        return self._keywords

    @classmethod
    def _restore(cls, settings: dict[str, Any], arrays: Mapping[str, Any]) -> Run:
        Gravity.restore(settings)
        states, count = len(arrays["times"]), len(arrays["masses"])
        positions = stored_array(arrays, "positions", np.float64, (states, count, 3), (states, count, 2))
        radii = events = None
        if "collisions" in settings:
            radii = stored_array(arrays, "radii", np.float64, (count,))
            events = stored_array(arrays, "events", np.float64, (len(arrays["events"]), 4))
            if not ((events[:, 1:] >= 0) & (events[:, 1:] < [count, count, states + 1])).all():
                raise ValueError("its collisions name no bodies or states of it")
        return cls(stored_array(arrays, "times", np.float64, (states,)), positions,
                   stored_array(arrays, "velocities", np.float64, positions.shape),
                   stored_array(arrays, "masses", np.float64, (count,)),
                   stored_array(arrays, "groups", np.int64, (count,)) if "groups" in arrays else None, settings,
                   None, radii, events)
