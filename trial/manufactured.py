"""Manufactured solutions: u and k are chosen, and the source and the walls' values follow from them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .clouds import Domain
from .scoring import log_uniform
from .separations import Floats
from .statements import Field
from .walls import Wall


class Derivatives(NamedTuple):
    value: Floats
    gradient: Floats
    laplacian: Floats


Smooth = Callable[[Floats], Derivatives]

# A function of one variable, which gives its value with its first and second derivatives.
Profile = Callable[[Floats], tuple[Floats, Floats, Floats]]


@dataclass(frozen=True)
class Manufactured:
    description: str
    solution: Smooth
    conductivity: Smooth | None  # None stands for k = 1.

    @property
    def k(self) -> Field:
        if self.conductivity is None:
            return 1.0
        conductivity = self.conductivity
        return lambda points: conductivity(points).value

    def u(self, points: Floats) -> Floats:
        return self.solution(points).value

    def conduction(self, points: Floats) -> Floats:
        """div(k grad u)."""
        u = self.solution(points)
        if self.conductivity is None:
            return u.laplacian
        k = self.conductivity(points)
        return np.asarray(k.value * u.laplacian + (k.gradient * u.gradient).sum(axis=1))

    def wall_values(self, wall: Wall, points: Floats, normals: Floats) -> Floats:
        u = self.solution(points)
        return np.asarray(wall.a * u.value + wall.b * (u.gradient * normals).sum(axis=1))


def draw_manufactured(random: np.random.Generator, domain: Domain) -> Manufactured:
    solution_text, solution = _draw_solution(random, domain)
    conductivity_text, conductivity = _draw_conductivity(random, domain)
    return Manufactured(f"manufactured {solution_text}, {conductivity_text}", solution, conductivity)


def _draw_solution(random: np.random.Generator, domain: Domain) -> tuple[str, Smooth]:
    length = log_uniform(random, min(domain.spacing, 0.2), 1.5)
    centre = random.choice(domain.points)
    direction = _draw_direction(random, len(centre))
    kind = random.choice(["wave", "standing wave", "circular wave", "Gaussian", "layer"])
    text = f"{kind} of length {length:.2g}"
    if kind == "wave":
        return text, _plane(_cosine, centre, direction / length)
    if kind == "standing wave":
        return text, _standing_wave(centre, direction / length)
    if kind == "circular wave":
        return text, _radial(_cosine, centre, length ** 0.5)
    if kind == "Gaussian":
        return text, _radial(_decay, centre, 2 * length)

    # The layer lies along one side, or touches it if that is round.
    side = list(domain.sides.values())[random.integers(len(domain.sides))]
    outward = random.choice(side.normals[side.where])
    return text, _plane(_decay, domain.points[(domain.points @ outward).argmax()], -outward / length)


def _draw_conductivity(random: np.random.Generator, domain: Domain) -> tuple[str, Smooth | None]:
    kind = random.choice(["constant", "smooth", "steep"], p=[0.55, 0.3, 0.15])
    if kind == "constant":
        return "constant k", None
    contrast = log_uniform(random, 1.5, 30 if kind == "smooth" else 1000)
    width = random.uniform(0.3, 1) if kind == "smooth" else domain.spacing * log_uniform(random, 0.5, 5)
    centre = random.choice(domain.points)

    def front(s: Floats) -> tuple[Floats, Floats, Floats]:
        rise = np.log(contrast) / 2
        step = np.tanh(s)
        k = np.exp(rise * step)
        slope = rise * (1 - step ** 2)
        return k, k * slope, k * slope * (slope - 2 * step)

    wave_vector = _draw_direction(random, len(centre)) / width
    return f"k rises {contrast:.3g}-fold over {width:.2g}", _plane(front, centre, wave_vector)


def _draw_direction(random: np.random.Generator, axes: int) -> Floats:
    vector = random.normal(size=axes)
    return vector / np.linalg.norm(vector)


def _cosine(s: Floats) -> tuple[Floats, Floats, Floats]:
    return np.cos(s), -np.sin(s), -np.cos(s)


def _decay(s: Floats) -> tuple[Floats, Floats, Floats]:
    return np.exp(-s), -np.exp(-s), np.exp(-s)


def _plane(profile: Profile, centre: Floats, wave_vector: Floats) -> Smooth:
    def derivatives(points: Floats) -> Derivatives:
        value, slope, curvature = profile((points - centre) @ wave_vector)
        return Derivatives(value, np.outer(slope, wave_vector), curvature * (wave_vector @ wave_vector))

    return derivatives


def _radial(profile: Profile, centre: Floats, radius: float) -> Smooth:
    """Make a function of the squared distance from the centre, which is measured in radii."""
    def derivatives(points: Floats) -> Derivatives:
        offsets = (points - centre) / radius
        squares = (offsets ** 2).sum(axis=1)
        value, slope, curvature = profile(squares)
        laplacian = (4 * squares * curvature + 2 * len(centre) * slope) / radius ** 2
        return Derivatives(value, 2 * slope[:, None] * offsets / radius, laplacian)

    return derivatives


def _standing_wave(centre: Floats, wave_vector: Floats) -> Smooth:
    def derivatives(points: Floats) -> Derivatives:
        phases = (points - centre) * wave_vector
        value = np.cos(phases).prod(axis=1)
        return Derivatives(value, -value[:, None] * np.tan(phases) * wave_vector, -value * (wave_vector @ wave_vector))

    return derivatives
