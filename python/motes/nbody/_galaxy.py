"""A disc galaxy in equilibrium within a live halo, from the moments of Jeans's equations (Hernquist, 1993).

The units are kpc, Myr and solar masses.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from .._arguments import Floats

G = 4.498502e-12
SOFTENING = 0.5

# The disc is exponential, and sech² in height. The halo is Plummer's, and ends at ten times its scale.
_DISC_MASS, _DISC_LENGTH, _DISC_HEIGHT, _DISC_EDGE = 3e10, 3.0, 1.0, 18.0
_HALO_MASS, _HALO_LENGTH, _HALO_EDGE = 2.4e11, 8.0, 80.0

# Toomre's parameter.
_Q = 1.6

_RADII = np.linspace(0.02, _HALO_EDGE, 2000)
_GRID, _HEIGHTS = np.linspace(0.1, _DISC_EDGE, 25), _DISC_HEIGHT * (np.arange(12) + 0.5) / 4


def galaxy(random: np.random.Generator, stars: int, dark: int) -> tuple[Floats, Floats, Floats]:
    """Positions, velocities and masses, the stars first. It turns about the z axis."""
    places, speeds = (np.concatenate(parts) for parts in zip(_disc(random, stars), _halo(random, dark)))
    masses = np.r_[np.full(stars, _DISC_MASS / stars), np.full(dark, _halo_mass(_HALO_EDGE) / dark)]
    return places - masses @ places / masses.sum(), speeds - masses @ speeds / masses.sum(), masses


def _halo_mass(radius: Any) -> Any:
    return _HALO_MASS * radius**3 / (radius**2 + _HALO_LENGTH**2) ** 1.5


def _disc_mass(radius: Any) -> Any:
    scaled = np.minimum(radius, _DISC_EDGE) / _DISC_LENGTH
    edge = _DISC_EDGE / _DISC_LENGTH
    return _DISC_MASS * (1 - (1 + scaled) * np.exp(-scaled)) / (1 - (1 + edge) * np.exp(-edge))


def _radii(random: np.random.Generator, count: int, enclosed: Floats) -> Floats:
    """One in each equal share of the mass, which keeps the noise low."""
    return np.interp((np.arange(count) + random.random(count)) / count * enclosed[-1], enclosed, _RADII[:len(enclosed)])


def _mirrored(vectors: Floats, count: int) -> Floats:
    """Each with its opposite, so that the centre stays where it is."""
    return np.asarray(np.concatenate([vectors, -vectors])[:count])


def _halo(random: np.random.Generator, count: int) -> tuple[Floats, Floats]:
    """Each speed's share of the escape speed is spread as in Plummer's sphere, and its mean square is Jeans's."""
    density = (_RADII**2 + _HALO_LENGTH**2) ** -2.5
    pull = G * (_halo_mass(_RADII) + _disc_mass(_RADII)) / (_RADII**2 + SOFTENING**2)
    variance = np.cumsum((density * pull)[::-1])[::-1] * (_RADII[1] - _RADII[0]) / density
    radii = _radii(random, (count + 1) // 2, _halo_mass(_RADII))
    speeds = np.sqrt(12 * np.interp(radii, _RADII, variance) * random.beta(1.5, 4.5, len(radii)))
    ways = random.normal(size=(2, len(radii), 3))
    ways /= np.linalg.norm(ways, axis=2, keepdims=True)
    return _mirrored(radii[:, None] * ways[0], count), _mirrored(speeds[:, None] * ways[1], count)


@functools.cache
def _disc_pulls() -> tuple[Floats, Floats]:
    """Towards the axis and towards the plane, on the grid at each height, with the halo's. A sum over rings."""
    edges, heights = np.linspace(0, _DISC_EDGE, 61), _HEIGHTS
    rings, layers = (edges[1:] + edges[:-1]) / 2, _DISC_HEIGHT * np.arctanh(np.linspace(-15, 15, 16) / 16)
    angles, inward, down = np.pi * (np.arange(48) + 0.5) / 48, [], []
    weights = G * np.diff(_disc_mass(edges))[:, None, None, None] / len(layers) / len(angles)
    for radius in _GRID:
        x, z = radius - np.outer(rings, np.cos(angles))[..., None, None], heights - layers[:, None]
        each = weights / (x**2 + np.outer(rings, np.sin(angles))[..., None, None]**2 + z**2 + SOFTENING**2) ** 1.5
        distance = np.hypot(radius, heights)
        halo = G * _halo_mass(distance) / distance**3
        inward.append((each * x).sum(axis=(0, 1, 2)) + halo * radius)
        down.append((each * z).sum(axis=(0, 1, 2)) + halo * heights)
    return np.array(inward), np.array(down)


def _disc(random: np.random.Generator, count: int) -> tuple[Floats, Floats]:
    grid, heights = _GRID, _HEIGHTS
    layer = np.cosh(heights / _DISC_HEIGHT) ** -2
    inward, down = _disc_pulls()
    spin2, vertical2 = inward @ layer / layer.sum() / grid, down @ (layer * heights) / layer.sum()
    epicycle2 = 4 * spin2 + grid * np.gradient(spin2, grid)
    surface = _DISC_MASS / (2 * np.pi * _DISC_LENGTH**2) * np.exp(-grid / _DISC_LENGTH)
    radial2 = np.maximum((_Q * 3.36 * G * surface) ** 2 / epicycle2, vertical2)
    along2 = radial2 * epicycle2 / (4 * spin2)
    mean2 = spin2 * grid**2 + radial2 - along2 + grid * np.gradient(np.log(surface * radial2), grid) * radial2

    radii = _radii(random, (count + 1) // 2, _disc_mass(_RADII[_RADII <= _DISC_EDGE]))
    angle, (outward, along, up) = random.uniform(0, 2 * np.pi, len(radii)), (
        np.sqrt(np.interp(radii, grid, each)) * random.normal(size=len(radii)) for each in (radial2, along2, vertical2))
    along = along + np.sqrt(np.interp(radii, grid, np.maximum(mean2, 0)))
    cos, sin = np.cos(angle), np.sin(angle)
    places = np.c_[radii * cos, radii * sin, _DISC_HEIGHT * np.arctanh(random.uniform(-0.998, 0.998, len(radii)))]
    speeds = np.c_[outward * cos - along * sin, outward * sin + along * cos, up]
    return _mirrored(places, count), _mirrored(speeds, count)
