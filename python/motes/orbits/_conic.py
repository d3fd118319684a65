"""One body on a conic about its primary. Each formula keeps its digits where the eccentricity is near 1."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._arguments import Floats

# Below this, an eccentricity or an inclination's sine is rounding, and defines no angle.
_NOISE = 2e-14


def state(mu: Floats, a: Floats, e: Floats, inc: Floats, Omega: Floats, omega: Floats,
          M: Floats) -> tuple[Floats, Floats]:
    """The position and velocity relative to the primary."""
    x, y, vx, vy = (part[..., None] for part in _in_plane(a, e, _solve_kepler(M, e)))
    node, ahead = _plane(inc, Omega)
    cos, sin = np.cos(omega)[..., None], np.sin(omega)[..., None]
    along, across = cos * node + sin * ahead, cos * ahead - sin * node
    return x * along + y * across, (np.sqrt(mu) / np.sqrt(np.abs(a)))[..., None] * (vx * along + vy * across)


def elements(mu: Floats, position: Floats, velocity: Floats) -> tuple[Floats, ...]:
    """a, e, inc, Omega, omega, M and the period."""
    # From here on, the distance and mu are 1.
    distance = length(position)
    x, v = position / distance[..., None], velocity * (np.sqrt(distance) / np.sqrt(mu))[..., None]
    spin, rising = np.cross(x, v), _dot(x, v)
    a, e = _size_and_shape(2 - _dot(v, v), rising, _dot(spin, spin))
    inc, Omega = _orientation(x, spin)
    node, ahead = _plane(inc, Omega)
    latitude, sine = np.arctan2(_dot(x, ahead), _dot(x, node)), rising / np.sqrt(np.abs(a))
    anomaly = np.where(a > 0, np.arctan2(sine, 1 - 1 / a), np.arcsinh(sine / np.maximum(e, 1)))
    along, across, *_ = _in_plane(a, e, anomaly)
    omega = np.where(e == 0, 0, _turned(latitude - np.arctan2(across, along)))
    M = np.where(e == 0, latitude, _mean_anomaly(anomaly, e))
    a = a * distance
    return a, e, inc, Omega, omega, M, np.where(a > 0, 2 * np.pi * a * (np.sqrt(np.abs(a)) / np.sqrt(mu)), np.inf)


def length(vectors: Floats) -> Any:
    return np.hypot.reduce(vectors, axis=-1)


def _size_and_shape(binding: Floats, rising: Floats, latus: Floats) -> tuple[Floats, Floats]:
    """From 1/a, the radial velocity and the semi-latus rectum."""
    # Floats cannot hold an orbit that is both radial and parabolic. This much binding changes its state the least.
    least = np.where(latus < 1e-10, 6e-6, 1e-17)
    binding = np.where(np.abs(binding) < least, np.copysign(least, binding), binding)
    e = np.hypot(latus - 1, rising * np.sqrt(latus))
    pericentre = latus / (1 + e)
    e = np.where(np.abs(1 - e) < 0.5, 1 - pericentre * binding, np.where(e < _NOISE, 0, e))
    e = np.where(e == 1, np.nextafter(1, 1 - 2 * np.sign(binding)), e)

    # Rounded, e suits either a or the pericentre. Near the pericentre, that matters more.
    is_near = (e > 0.5) & (binding**2 < pericentre)
    return np.where(is_near, pericentre / (1 - e), 1 / binding), e


def _orientation(x: Floats, spin: Floats) -> tuple[Floats, Floats]:
    """inc and Omega. A radial orbit gets the least inclined plane that holds it."""
    normal = spin - _dot(spin, x)[..., None] * x
    for axis in ([0.0, 0, 1], [0.0, -1, 0]):
        normal = np.where(length(normal)[..., None] > 0, normal, np.cross(x, np.cross(axis, x)))
    tilt = np.hypot(normal[..., 0], normal[..., 1])
    tilt = np.where(tilt < _NOISE * np.abs(normal[..., 2]), 0, tilt)
    return np.arctan2(tilt, normal[..., 2]), np.where(tilt > 0, _turned(np.arctan2(normal[..., 0], -normal[..., 1])), 0)


def _plane(inc: Floats, Omega: Floats) -> tuple[Floats, Floats]:
    """The directions of the ascending node, and of the point a quarter turn on."""
    cos, sin, level, up = np.broadcast_arrays(np.cos(Omega), np.sin(Omega), np.cos(inc), np.sin(inc))
    return np.stack([cos, sin, np.zeros_like(cos)], -1), np.stack([-level * sin, level * cos, up], -1)


def _in_plane(a: Floats, e: Floats, anomaly: Floats) -> tuple[Floats, ...]:
    """The position along and across the line of apsides, and the velocity in units of √(mu/|a|)."""
    sine, versine = _sine_and_versine(anomaly, e)
    flattening, distance = np.sqrt(np.abs(1 - e)) * np.sqrt(1 + e), np.abs(1 - e + e * versine)
    return a * (1 - e - versine), np.abs(a) * flattening * sine, -sine / distance, flattening * (1 - versine) / distance


def _sine_and_versine(anomaly: Floats, e: Floats) -> tuple[Any, Any]:
    """sin and 1 - cos, or on a hyperbola sinh and 1 - cosh."""
    return (np.where(e < 1, np.sin(anomaly), np.sinh(anomaly)),
            2 * np.where(e < 1, np.sin(anomaly / 2)**2, -np.sinh(anomaly / 2)**2))


def _mean_anomaly(anomaly: Floats, e: Floats) -> Any:
    """Kepler's equation, with a series for the difference between a small anomaly and its sine."""
    series = np.polyval([1 / math.factorial(k) for k in range(19, 2, -2)], np.sign(e - 1) * anomaly**2) * anomaly**3
    direct = np.sign(1 - e) * (anomaly - _sine_and_versine(anomaly, e)[0])
    return np.abs(1 - e) * anomaly + e * np.where(np.abs(anomaly) < 1, series, direct)


def _solve_kepler(M: Floats, e: Floats) -> Any:
    """Newton's method from above, where the equation is convex, so that it cannot overshoot."""
    M = np.where((e < 1) & (np.abs(M) > np.pi), np.arctan2(np.sin(M), np.cos(M)), M)
    wanted = np.abs(M)
    anomaly = np.minimum(wanted / np.abs(1 - e), np.cbrt(np.pi**2 * wanted / np.maximum(e, 1e-100)))
    anomaly = np.minimum(anomaly, np.where(e < 1, np.pi, np.arcsinh((wanted + anomaly) / np.maximum(e, 1))))
    for _ in range(50):
        step = (_mean_anomaly(anomaly, e) - wanted) / np.abs(1 - e + e * _sine_and_versine(anomaly, e)[1])
        anomaly = anomaly - step
        if not (np.abs(step) > 1e-12 * anomaly).any():
            break
    return np.copysign(anomaly, M)


def _turned(angle: Floats) -> Floats:
    """From 0 to just under 2π. One that is negative by rounding becomes 0."""
    angle = angle % (2 * np.pi)
    return np.where(angle > 2 * np.pi - _NOISE, 0, angle)


def _dot(first: Floats, second: Floats) -> Any:
    return (first * second).sum(axis=-1)
