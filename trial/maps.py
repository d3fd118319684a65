"""Random divergence maps. The truth is the adaptive map at the tightest tolerance."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motes.threebody import DivergenceMap, System, divergence_map

from .scoring import Outcome, log_uniform, with_warning

# A pixel is off if its time differs from the true time by more than this share of the true time.
_OFF = 0.05

# The truth is computed at both of these tolerances. A pixel is off only if it is too early for both or too late for
# both, because chaos that double precision cannot follow is not an error of the method.
_TRUE_TOLERANCES = 1e-16, 3e-16

# A map has no trustworthy truth if the true time of more than this share of its pixels is unknown.
_MOST_UNKNOWN = 0.02

# The well-known picture never warns. Its `repr` shows its error, which counts as a warning above this share.
_LOUD = 0.02

_FIXED_STEP_METHODS = "euler", "ab2", "ab4", "leapfrog", "rk2", "rk4"

# Releases without an estimate lack the keyword, and the trial can be run on them too.
_UNCHECKED: dict[str, Any] = {"check": False} if "check" in inspect.signature(divergence_map).parameters else {}


@dataclass(frozen=True)
class _Scene:
    """A system, with the scales of the motion of the body that is watched."""

    system: System
    body: int
    length: float
    time: float

    def in_units(self, length: float, mass: float, time: float) -> _Scene:
        """The same scene, with every length, mass and time multiplied by these numbers."""
        old = self.system
        system = System(old.masses * mass, old.positions * length, old.velocities * (length / time),
                        G=old.G * length**3 / (mass * time**2))
        return _Scene(system, self.body, self.length * length, self.time * time)


def try_map(random: np.random.Generator) -> Outcome | None:
    family, keywords = draw_map(random)
    result, warning = with_warning(lambda: divergence_map(**keywords))
    true_error = _true_error(result)
    if true_error is None:
        return None
    estimate = getattr(result, "error", None)
    is_well_known = keywords["system"] == System() and keywords["integrator"] != "adaptive"
    if is_well_known and estimate is not None and estimate > _LOUD:
        warning = repr(result)
    return Outcome(f"{family}, tol={keywords['tol']}, {result!r}", true_error, estimate, warning)


def draw_map(random: np.random.Generator) -> tuple[str, dict[str, Any]]:
    """The name of a family of systems, and the keywords of a map of one of them."""
    family = str(random.choice(list(_FAMILIES)))
    scene = _FAMILIES[family](random)
    if family != "classic" and random.random() < 0.5:
        scene = scene.in_units(length=log_uniform(random, 1e-6, 1e16), mass=log_uniform(random, 1e-6, 1e30),
                               time=log_uniform(random, 1e-6, 1e12))
    steps = round(log_uniform(random, 100, 50_000))
    duration = scene.time * log_uniform(random, 2, 200)
    threshold = scene.length * log_uniform(random, 1e-3, 1)
    shift = threshold * log_uniform(random, 1e-7, 0.2)
    return family, dict(system=scene.system, body=scene.body, steps=steps, dt=duration / steps, shift=shift,
                        threshold=threshold, **_draw_view(random, scene), **_draw_method(random))


def true_maps(result: DivergenceMap) -> list[DivergenceMap]:
    """The same map at each of the tightest tolerances."""
    settings = dict(result.settings, integrator="adaptive", precision="double", **_UNCHECKED)
    del settings["tol"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return [divergence_map(**settings, tol=tol) for tol in _TRUE_TOLERANCES]


def _true_error(result: DivergenceMap) -> float | None:
    truths = true_maps(result)
    is_early = np.all([result.steps < (1 - _OFF) * truth.steps for truth in truths], axis=0)
    is_late = np.all([result.steps > (1 + _OFF) * truth.steps for truth in truths], axis=0)

    # Where the truth has failed, as at a collision, the true time is only known to be no earlier than that.
    is_unknown = is_late & np.any([truth.failed for truth in truths], axis=0)
    if is_unknown.mean() > _MOST_UNKNOWN:
        return None
    return float(np.mean((is_early | is_late) & ~is_unknown))


def _draw_view(random: np.random.Generator, scene: _Scene) -> dict[str, Any]:
    """A rectangle about the watched body's own position or velocity."""
    if random.random() < 0.6:
        prefix, centre, scale = "", scene.system.positions[scene.body - 1], scene.length
    else:
        prefix, centre, scale = "v", scene.system.velocities[scene.body - 1], scene.length / scene.time
    half = scale * log_uniform(random, 1e-3, 1)
    return dict(axes=(f"{prefix}x{scene.body}", f"{prefix}y{scene.body}"),
                extent=(centre[0] - half, centre[0] + half, centre[1] - half, centre[1] + half),
                resolution=(round(log_uniform(random, 2, 36)), round(log_uniform(random, 2, 36))))


def _draw_method(random: np.random.Generator) -> dict[str, Any]:
    precision = str(random.choice(["double", "mixed", "single"], p=[0.6, 0.2, 0.2]))
    if random.random() < 0.55:
        return dict(integrator=str(random.choice(_FIXED_STEP_METHODS)), tol=None, precision=precision)
    tol = log_uniform(random, 1e-13, 1e-3) if random.random() < 0.6 else None
    return dict(integrator="adaptive", tol=tol, precision=precision)


def _classic(random: np.random.Generator) -> _Scene:
    return _Scene(System(), body=1, length=20, time=1)


def _free_fall(random: np.random.Generator) -> _Scene:
    """Three bodies of comparable mass, at rest or nearly so."""
    shape = 3, random.integers(2, 4)
    masses = np.array([log_uniform(random, 0.1, 1) for _ in range(3)])
    speed = 0 if random.random() < 0.5 else log_uniform(random, 0.01, 0.5)
    system = System(masses / masses.sum(), random.normal(size=shape), speed * random.normal(size=shape), G=1)
    return _Scene(system, body=int(random.integers(1, 4)), length=1, time=1)


def _hierarchy(random: np.random.Generator) -> _Scene:
    """A binary of unit size and mass, and a third body farther out."""
    share = log_uniform(random, 1e-4, 0.5)
    outer_mass = log_uniform(random, 1e-4, 10)
    outer_size = log_uniform(random, 2, 30) * (1 + outer_mass) ** (1 / 3)
    inner = _apocentre(random, mass=1, size=1, eccentricity=1 - log_uniform(random, 0.02, 1))
    outer = _apocentre(random, mass=1 + outer_mass, size=outer_size, eccentricity=random.uniform(0, 0.7))
    positions, velocities = np.stack([(1 - share) * inner, -share * inner, outer], axis=1)
    system = System([share, 1 - share, outer_mass], positions, velocities, G=1)
    return _Scene(system, body=int(random.choice([1, 3])), length=1, time=1)


def _restricted(random: np.random.Generator) -> _Scene:
    """A massless body in the plane of a circular binary."""
    share = log_uniform(random, 1e-4, 0.5)
    radius = log_uniform(random, 0.3, 3)
    angle = random.uniform(0, 2 * np.pi)
    outward = np.array([np.cos(angle), np.sin(angle)])
    velocity = random.uniform(0.3, 1.2) / np.sqrt(radius) * np.array([-outward[1], outward[0]])
    system = System([1 - share, share, 0], np.array([[-share, 0], [1 - share, 0], radius * outward]),
                    np.array([[0, -share], [0, 1 - share], velocity]), G=1)
    return _Scene(system, body=3, length=1, time=1)


def _apocentre(random: np.random.Generator, mass: float, size: float, eccentricity: float) -> NDArray[np.float64]:
    """The position and the velocity, as two rows, at the far end of an orbit in a random plane."""
    outward, forward, _ = np.linalg.qr(random.normal(size=(3, 3)))[0].T
    distance = size * (1 + eccentricity)
    speed = np.sqrt(mass * (1 - eccentricity) / distance)
    return np.array([distance * outward, speed * forward])


_FAMILIES: dict[str, Callable[[np.random.Generator], _Scene]] = {
    "classic": _classic, "free fall": _free_fall, "hierarchy": _hierarchy, "restricted": _restricted}
