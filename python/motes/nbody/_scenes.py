"""Ready scenes."""

from __future__ import annotations

import dataclasses
import numbers
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .. import _arguments
from .._arguments import Floats
from .._memory import require_memory
from .._checkpoint_file import stored_settings
from .._stepping.recording import STOPS
from .._views import NotebookPlotMixin
from . import _galaxy
from ._gravity import checked_bodies
from ._run import Run
from ._simulate import simulate


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Scene(NotebookPlotMixin):
    """Bodies, and settings that suit them. It unpacks as ``positions, velocities, masses``.

    Attributes
    ----------
    positions, velocities : ndarray, shape (n, 3)
    masses : ndarray, shape (n,)
        One number, if that is given, becomes the mass of each body.
    groups : ndarray of int, shape (n,)
        The part of the scene that each body belongs to.
    G, softening, dt, t_end : float
    """

    positions: Floats
    velocities: Floats
    masses: Floats
    groups: NDArray[np.int64]
    G: float
    softening: float
    dt: float
    t_end: float

    # A run to t_end divides each dt into this many steps.
    _substeps: ClassVar[int] = 1

    def __post_init__(self) -> None:
        if isinstance(self.masses, numbers.Real) or getattr(self.masses, "ndim", None) == 0:
            object.__setattr__(self, "masses", _arguments.one_each("masses", self.masses, len(self.positions)))

    def simulate(self, **keywords: Any) -> Run:
        """`motes.nbody.simulate`, with this scene's settings for the keywords that are not given.

        The `dt` of `colliding_galaxies` is too long once the two have merged. So with neither ``dt`` nor ``steps``
        given, that scene takes each step in two halves. ``save_every`` still counts whole steps.
        """
        usual: dict[str, Any] = {"G": self.G, "softening": self.softening, "dt": self.dt}
        if keywords.get("steps") is None:
            usual["t_end"] = self.t_end
            keywords = self._in_substeps(keywords)
        try:
            return self._grouped(simulate(*self, **{**usual, **keywords}))
        except STOPS as stop:
            if getattr(stop, "partial", None) is not None:
                setattr(stop, "partial", self._grouped(getattr(stop, "partial")))
            raise

    def plot(self, ax: Any = None, **keywords: Any) -> Any:
        """Draw the bodies, as `Run.plot` does."""
        positions, masses = checked_bodies(self.positions, self.masses)
        still = Run(np.zeros(1), positions[None], np.zeros_like(positions)[None], masses, None, {})
        return self._grouped(still).plot(ax, **keywords)

    def _in_substeps(self, keywords: dict[str, Any]) -> dict[str, Any]:
        if self._substeps == 1 or "dt" in keywords:
            return keywords

        # A checkpoint that was begun in whole steps goes on in them.
        checkpoint = _arguments.optional_path("checkpoint", keywords.get("checkpoint"))
        if checkpoint is not None and stored_settings(checkpoint).get("dt") == self.dt:
            return keywords
        divided = {**keywords, "dt": self.dt / self._substeps}
        if keywords.get("save_every") is not None:
            divided["save_every"] = self._substeps * _arguments.integer("save_every", keywords["save_every"], 1, 2**60)
        return divided

    def _grouped(self, run: Run) -> Run:
        return dataclasses.replace(run, groups=self.groups.copy())

    def __iter__(self) -> Iterator[Floats]:
        return iter((self.positions, self.velocities, self.masses))

    def __repr__(self) -> str:
        return (f"<nbody.Scene: {len(self.masses):,} bodies, G = {self.G:g}, softening = {self.softening:g}, "
                f"dt = {self.dt:g}, t_end = {self.t_end:g}>")


class _SceneInHalfSteps(Scene):
    _substeps = 2


def plummer(n: int, seed: int | None = 0) -> Scene:
    """A Plummer sphere in equilibrium, in Hénon's units: G = 1, total mass 1, energy near −1/4.

    The outermost thousandth of the mass is left out, and the centre of mass rests at the origin.

    Parameters
    ----------
    n : int
        The number of bodies.
    seed : int or None
        The same seed gives the same scene; None draws a fresh one.

    Returns
    -------
    Scene
    """
    count, random = _start(n, 0, seed)
    enclosed = (0.999 * random.random(count)) ** (2 / 3)
    radii = np.sqrt(enclosed / (1 - enclosed))
    # The speed's share q of the escape speed has the density q² (1 − q²)^(7/2), so q² follows a beta distribution.
    speeds = np.sqrt(2 * random.beta(1.5, 4.5, count)) * (1 + radii**2) ** -0.25
    scale = 3 * np.pi / 16
    masses = np.full(count, 1 / max(count, 1))
    return Scene(_centred(scale * radii[:, None] * _directions(random, count), masses),
                 _centred(speeds[:, None] / np.sqrt(scale) * _directions(random, count), masses),
                 masses, np.zeros(count, np.int64), G=1.0, softening=0.02, dt=1 / 128, t_end=10.0)


def colliding_galaxies(n: int = 8192, seed: int | None = 0) -> Scene:
    """Two rotating discs on a collision course, in SI units.

    Each is 1e21 m across and has 2e42 kg, four fifths of it in its central body. They close at 3.5e5 m/s.

    Parameters
    ----------
    n : int
        The number of bodies in both together; at least 4.
    seed : int or None
        As for `plummer`.

    Returns
    -------
    Scene
    """
    count, random = _start(n, 4, seed)
    G, softening, mass, radius = 6.67384e-11, 1e19, 2e42, 5e20
    parts = []
    for side, members, tilt in ((-1, count // 2, 0.15), (1, count - count // 2, 0.8)):
        places, speeds, masses = _disc(random, members - 1, softening / radius)
        turn = _tilt(tilt)
        parts.append((radius * places @ turn + side * np.array([9e20, 6e20, 0]),
                      np.sqrt(G * mass / radius) * speeds @ turn - side * np.array([1.75e5, 0, 0]),
                      mass * masses, np.full(members, (side + 1) // 2, np.int64)))
    positions, velocities, masses, groups = (np.concatenate(part) for part in zip(*parts))
    return _SceneInHalfSteps(positions, velocities, masses, groups, G, softening, dt=3.1536e12, t_end=4000 * 3.1536e12)


def galaxy_merger(n: int = 80_000, seed: int | None = 0) -> Scene:
    """Two disc galaxies in live haloes, which pass, throw tidal tails and merge. In kpc, Myr and solar masses.

    Each has a disc of 3e10 with a scale length of 3, in a halo of 2.4e11. Groups 0 and 1 are their stars, and 2 and 3
    their haloes. Simulate it with ``method="tree"``.

    Parameters
    ----------
    n : int
        The number of bodies in both together, of which a third are stars; at least 4.
    seed : int or None
        As for `plummer`.

    Returns
    -------
    Scene
    """
    count, random = _start(n, 4, seed)
    parts = []
    for number, members, tilt in ((0, count // 2, 0.2), (1, count - count // 2, 0.9)):
        stars = max(members // 3, 1)
        places, speeds, masses = _galaxy.galaxy(random, stars, members - stars)
        side, turn = 2 * number - 1, _tilt(tilt)
        parts.append((places @ turn + side * np.array([45, 0, 0]), speeds @ turn + side * np.array([-0.06, 0.042, 0]),
                      masses, number + 2 * (np.arange(members) >= stars)))
    positions, velocities, masses, groups = (np.concatenate(part) for part in zip(*parts))
    return Scene(positions, velocities, masses, groups.astype(np.int64), _galaxy.G, _galaxy.SOFTENING, dt=2.0,
                 t_end=1200.0)


def two_heavy_bodies(n: int = 2048, seed: int | None = 0) -> Scene:
    """Two bodies that circle each other in a flat cloud of others, each 200 times lighter. G = 1, total mass 1.

    Parameters
    ----------
    n : int
        The number of all bodies; at least 2. The first two are the heavy ones.
    seed : int or None
        As for `plummer`.

    Returns
    -------
    Scene
    """
    count, random = _start(n, 2, seed)
    masses = np.r_[200.0, 200.0, np.ones(count - 2)] / (count + 398)
    positions = 0.4 * random.random((count, 1)) ** (1 / 3) * _directions(random, count) * [1, 1, 0.1]
    positions[:2] = [[-0.15, 0, 0], [0.15, 0, 0]]
    velocities = 3.5 * np.cross([0, 0, 1], positions)
    velocities[:2] *= 1.3
    return Scene(_centred(positions, masses), _centred(velocities, masses), masses,
                 (np.arange(count) < 2).astype(np.int64), G=1.0, softening=0.01, dt=1e-3, t_end=1.0)


def _start(n: Any, least: int, seed: Any) -> tuple[int, np.random.Generator]:
    count = _arguments.integer("n", n, least)
    require_memory(f"a scene of {count:,} bodies", 200 * count)
    return count, _arguments.generator(seed)


def _tilt(angle: float) -> Floats:
    return np.array([[1, 0, 0], [0, np.cos(angle), np.sin(angle)], [0, -np.sin(angle), np.cos(angle)]])


def _directions(random: np.random.Generator, count: int) -> Floats:
    z, angle = random.uniform(-1, 1, count), random.uniform(0, 2 * np.pi, count)
    return np.column_stack([np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z])


def _centred(vectors: Floats, masses: Floats) -> Floats:
    """The masses sum to 1."""
    return np.asarray(vectors - masses @ vectors)


def _disc(random: np.random.Generator, stars: int, softening: float) -> tuple[Floats, Floats, Floats]:
    """A central body and its stars on circular orbits, with G, the mass and the radius all 1."""
    share, angle = random.random(stars), random.uniform(0, 2 * np.pi, stars)
    radii = 0.12 + 0.88 * share
    speeds = radii * np.sqrt((0.8 + 0.2 * share) / (radii**2 + softening**2) ** 1.5)
    outward = np.column_stack([np.cos(angle), np.sin(angle), np.zeros(stars)])
    places = radii[:, None] * outward + random.normal(0, 0.01, (stars, 1)) * [0, 0, 1]
    masses = np.r_[0.8, np.full(stars, 0.2 / stars)]
    return (_centred(np.vstack([[0, 0, 0], places]), masses),
            _centred(np.vstack([[0, 0, 0], speeds[:, None] * np.cross([0, 0, 1], outward)]), masses), masses)
