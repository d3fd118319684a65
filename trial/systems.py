"""Random systems of a few bodies, with G = 1 and the heaviest body first."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from motes import orbits

from .scoring import log_uniform
from .separations import Floats


@dataclass(frozen=True)
class Bodies:
    """Some bodies about their centre of mass."""

    positions: Floats
    velocities: Floats
    masses: Floats
    period: float  # That of the fastest orbit, or a crossing time.
    size: float

    @property
    def mass(self) -> float:
        return float(self.masses.sum())


def draw_system(random: np.random.Generator, count: int) -> tuple[str, Bodies]:
    """Draw a system of any kind, and name the kind."""
    kind = str(random.choice(["hierarchy", "fly-by", "cluster"], p=[0.65, 0.2, 0.15]))
    if kind == "cluster":
        return kind, _cluster(random, count)
    if kind == "hierarchy":
        return kind, _hierarchy(random, count, mass=1, size=1)
    return kind, _fly_by(random, count)


def _hierarchy(random: np.random.Generator, count: int, mass: float, size: float) -> Bodies:
    """One body, with stars, planets or tracers on ever wider orbits about it. A planet may have moons."""
    system = _single(mass)
    while len(system.masses) < count:
        lightest, heaviest = (0.1, 1) if random.random() < 0.2 else (1e-9, 1e-2)
        own_mass = 0 if random.random() < 0.25 else mass * log_uniform(random, lightest, heaviest)
        eccentricity = _eccentricity(random)
        pericentre = size if system.size == 0 else system.size * log_uniform(random, 1.3, 8)
        members = 1
        if own_mass > 0 and random.random() < 0.3:
            members = int(random.integers(1, count - len(system.masses), endpoint=True))
        hill_radius = pericentre * (own_mass / mass / 3) ** (1 / 3)
        moons = _hierarchy(random, members, own_mass, hill_radius * log_uniform(random, 0.01, 0.2))
        system = _joined(random, system, moons, pericentre, eccentricity, random.uniform(-np.pi, np.pi))
    return system


def _fly_by(random: np.random.Generator, count: int) -> Bodies:
    """A hierarchy, and one more body that passes it on a hyperbola within the next few tens of its fastest orbits."""
    system = _hierarchy(random, count - 1, mass=1, size=1)
    mass = 0 if random.random() < 0.3 else log_uniform(random, 1e-6, 1)
    pericentre = max(system.size, 1) * log_uniform(random, 0.03, 5)
    eccentricity = 1 + log_uniform(random, 0.01, 30)
    mean_motion = np.sqrt((system.mass + mass) * ((eccentricity - 1) / pericentre) ** 3)
    period = min(system.period, 2 * np.pi)
    time_to_pass = period * log_uniform(random, 0.3, 30)
    joined = _joined(random, system, _single(mass), pericentre, eccentricity, -mean_motion * time_to_pass)
    return Bodies(joined.positions, joined.velocities, joined.masses, period, joined.size)


def _cluster(random: np.random.Generator, count: int) -> Bodies:
    masses = -np.sort(-np.array([log_uniform(random, 0.1, 1) for _ in range(count)]))
    masses /= masses.sum()
    speed = log_uniform(random, 0.1, 0.6)
    return Bodies(random.normal(size=(count, 3)), speed * random.normal(size=(count, 3)), masses, period=2, size=2)


def _single(mass: float) -> Bodies:
    return Bodies(np.zeros((1, 3)), np.zeros((1, 3)), np.array([mass]), period=np.inf, size=0)


def _eccentricity(random: np.random.Generator) -> float:
    return 1 - log_uniform(random, 0.02, 1) if random.random() < 0.4 else random.uniform(0, 0.2)


def _joined(random: np.random.Generator, inner: Bodies, outer: Bodies, pericentre: float, eccentricity: float,
            mean_anomaly: float) -> Bodies:
    """Put two groups on an orbit about each other."""
    axis = pericentre / (1 - eccentricity)
    node, argument = random.uniform(0, 2 * np.pi, 2)
    places, speeds = orbits.to_state([inner.mass, outer.mass], a=[axis], e=[eccentricity], M=[mean_anomaly],
                                     inc=[log_uniform(random, 0.01, np.pi)], Omega=[node], omega=[argument])
    period = 2 * np.pi * np.sqrt(axis**3 / (inner.mass + outer.mass)) if axis > 0 else np.inf
    return Bodies(np.vstack([inner.positions + places[0], outer.positions + places[1]]),
                  np.vstack([inner.velocities + speeds[0], outer.velocities + speeds[1]]),
                  np.r_[inner.masses, outer.masses], min(inner.period, outer.period, period),
                  size=abs(axis) * (1 + eccentricity) + outer.size)
