"""The test problems of Panchatcharam, Sundar, Vetrivel, Klar and Tiwari, on the unit square."""

from __future__ import annotations

import numpy as np

from .._arguments import Floats
from ._cloud import Cloud
from ._conditions import Condition, Dirichlet, Neumann

TITLES = {"I": "u = x² + y², Dirichlet", "II": "u = sin x + cos y, Neumann", "III": "u = 1 + sin 2πx sin 2πy, mixed"}


def case(name: str, cloud: Cloud) -> tuple[Floats, Floats, list[Condition], float]:
    """The exact u, then f, the conditions and c."""
    x, y, k = cloud.points[:, 0], cloud.points[:, 1], 2 * np.pi
    fixed = {"I": cloud.boundary, "II": x < -1, "III": cloud.parts["left"] | cloud.parts["right"]}[name]
    if name == "I":
        u, f, slopes = x**2 + y**2, 4 + 0 * x, (2 * x, 2 * y)
    elif name == "II":
        u, f, slopes = np.sin(x) + np.cos(y), 0 * x, (np.cos(x), -np.sin(y))
    else:
        u = 1 + np.sin(k * x) * np.sin(k * y)
        f, slopes = -2 * k**2 * (u - 1), (k * np.cos(k * x) * np.sin(k * y), k * np.sin(k * x) * np.cos(k * y))
    free, flux = cloud.boundary & ~fixed, (np.column_stack(slopes) * cloud.normals).sum(axis=1)
    conditions: list[Condition] = [Dirichlet(fixed, u[fixed]), Neumann(free, flux[free], cloud.normals[free])]
    return u, f, [each for each, mask in zip(conditions, (fixed, free)) if mask.any()], float(name == "II")


def relative_error(found: Floats, exact: Floats) -> float:
    return float(np.linalg.norm(found - exact) / np.linalg.norm(exact))
