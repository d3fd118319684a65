"""Planetary systems and clusters, for the benchmarks and the tests."""

from __future__ import annotations

from typing import Any

import numpy as np

from motes import nbody, orbits

# In au, days and solar masses.
G = 0.01720209895**2

# The inverse mass; then a, e, inclination, mean longitude, longitude of perihelion and of the node at J2000, in degrees
# (Standish, Keplerian elements for approximate positions of the major planets).
_PLANETS = np.array([
    [6023600, 0.38710, 0.20564, 7.005, 252.250, 77.458, 48.331],
    [408524, 0.72334, 0.00678, 3.395, 181.979, 131.602, 76.680],
    [328901, 1.00000, 0.01671, 0.000, 100.465, 102.938, 0.000],
    [3098708, 1.52371, 0.09339, 1.850, -4.553, -23.944, 49.560],
    [1047.35, 5.20289, 0.04839, 1.304, 34.396, 14.728, 100.474],
    [3497.90, 9.53668, 0.05386, 2.486, 49.954, 92.599, 113.662],
    [22903.0, 19.18916, 0.04726, 0.773, 313.238, 170.954, 74.017],
    [19412.2, 30.06992, 0.00859, 1.770, -55.120, 44.965, 131.784]])


def solar_system(planets: slice = slice(None), asteroids: int = 0) -> tuple[Any, Any, Any]:
    """The asteroids are massless, and in the main belt."""
    belt = np.random.default_rng(0).uniform([0, 2.1, 0, 0, 0, 0, 0], [0, 3.2, 0.15, 10, 360, 360, 360], (asteroids, 7))
    _, a, e, *angles = np.r_[_PLANETS[planets], belt].T
    inc, longitude, perihelion, node = np.radians(angles)
    masses = np.r_[1, 1 / _PLANETS[planets, 0], np.zeros(asteroids)]
    return (*orbits.to_state(masses, a=a, e=e, inc=inc, Omega=node, omega=perihelion - node, M=longitude - perihelion,
                             G=G, frame="heliocentric"), masses)


def cluster_with_binary(n: int, a: float, e: float, seed: int = 0) -> tuple[Any, Any, Any]:
    """The first two stars of a Plummer sphere are put on an orbit, at the first one's place."""
    x, v, masses = nbody.plummer(n, seed)
    own = orbits.to_state(masses[:2], a=a, e=e, M=np.pi)
    x[:2], v[:2] = x[0] + own[0], v[0] + own[1]
    return x, v, masses


DISTRIBUTIONS = ("sphere", "cusp", "disc", "box", "clumps", "masses")


def distribution(name: str, n: int) -> tuple[Any, Any]:
    """Positions and masses. The last two are Plummer spheres: two far apart, and one with masses over six decades."""
    random, x = np.random.default_rng(1), nbody.plummer(n).positions
    if name in ("cusp", "disc"):
        x = x * [1, 1, name == "cusp"]
        radii = random.random((n, 1))**2 if name == "cusp" else random.gamma(2, size=(n, 1))
        x = x * radii / np.linalg.norm(x, axis=1, keepdims=True)
    x = random.random((n, 3)) if name == "box" else x + 1e5 * (name == "clumps") * (np.arange(n)[:, None] % 2)
    return x, 10 ** random.uniform(-6, 0, n) if name == "masses" else np.full(n, 1 / n)
