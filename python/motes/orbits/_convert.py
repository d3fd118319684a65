"""`to_state` and `to_elements`."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _systems
from .._arguments import Floats
from .._memory import require_memory
from . import _conic
from ._elements import Elements
from ._hierarchy import Hierarchy
from ._mergers import remaining_bodies

# What the formulas hold at once for each body.
_BYTES = 320


def to_state(masses: ArrayLike, *, a: ArrayLike, e: ArrayLike = 0, inc: ArrayLike = 0, Omega: ArrayLike = 0,
             omega: ArrayLike = 0, M: ArrayLike = 0, G: float = 1.0, frame: str = "jacobi") -> tuple[Floats, Floats]:
    """Place each body after the first on an orbit.

    Parameters
    ----------
    masses : float or array_like of shape (..., n)
        An orbit's mass is that of the body and its primary together. One number is the mass of every body, the first
        included; the last axis of the elements then counts the orbits.
    a, e, inc, Omega, omega, M : array_like, shape (..., n - 1)
        The semi-major axis, the eccentricity, and in radians the inclination, the longitude of the ascending node,
        the argument of pericentre and the mean anomaly. All broadcast. ``a < 0`` with ``e > 1`` is a hyperbola.
    G : float
    frame : {"jacobi", "heliocentric"}
        A body's primary is the centre of mass of all earlier bodies, or the first body.

    Returns
    -------
    positions, velocities : ndarray, shape (..., n, 3)
        With the centre of mass at rest at the origin.
    """
    given = {name: _systems.numbers(name, value)
             for name, value in dict(a=a, e=e, inc=inc, Omega=Omega, omega=omega, M=M).items()}
    weights = _masses_of_all(masses, given)
    given = {name: _systems.per_body(name, values, weights.shape[-1] - 1) for name, values in given.items()}
    shape = _shape(weights, {name: values.shape[:-1] for name, values in given.items()})
    axes = len(shape)
    orbit = {name: _systems.aligned(values, axes + 1).astype(np.float64) for name, values in given.items()}
    for name, values in orbit.items():
        _systems.require(name, values, axes, "finite")
    _systems.require("e", orbit["e"], axes, "zero or more, and not 1 (for a parabola, take e = 1 + 1e-12 and a = "
                     "-1e12 times the pericentre distance)", lambda e: (e >= 0) & (e != 1))
    size, is_bound = np.broadcast_arrays(orbit["a"], orbit["e"] < 1)
    _systems.require("a", np.where(is_bound, size, 1), axes, "above zero where e < 1", lambda a: a > 0)
    _systems.require("a", np.where(is_bound, -1, size), axes, "below zero where e > 1", lambda a: a < 0)
    weights = _checked_masses(weights, axes)
    hierarchy = Hierarchy.of_all(weights, G, frame)
    with np.errstate(all="ignore"):
        x, v = (_placed(np.broadcast_to(relative, (*shape, *relative.shape[-2:])), weights, hierarchy.shares)
                for relative in _conic.state(hierarchy.mu, **orbit))
    for name, values in dict(positions=x, velocities=v).items():
        _systems.require(f"the orbits' {name}", values, axes, "within the range of a float")
    return x, v


def to_elements(positions: ArrayLike, velocities: ArrayLike, masses: ArrayLike, *, G: float = 1.0,
                frame: str = "jacobi") -> Elements:
    """The osculating orbit of each body after the first; the inverse of `to_state`.

    Bodies with exactly the same position and velocity have merged, as in a run with ``collisions="merge"``. The
    heaviest of them remains, with the mass of all. The others are gone, and **all their elements are NaN**. The
    remaining bodies get the elements that they would have alone. So if the first body is gone, the first that remains
    takes its place, has no orbit, and gets NaN too. Bodies without mass never count as merged with each other.

    Parameters
    ----------
    positions, velocities : array_like, shape (..., n, 2 or 3)
        In any inertial frame.
    masses : float or array_like of shape (..., n)
        For an N-body run, its ``masses`` or its ``state_masses``.
    G, frame
        As for `to_state`.

    Returns
    -------
    Elements

    Warns
    -----
    motes.AccuracyWarning
        If three or more bodies have merged and none has over half of their mass. Which of them remains then depends
        on the order of the mergers, which only a run's ``state_masses`` tell.
    """
    x, v = _systems.states(positions, velocities)
    if x.shape[-2] < 2:
        raise ValueError(f"positions must have shape (..., n, 2 or 3) with n at least 2, got {x.shape}")
    weights = _systems.per_body("masses", masses, x.shape[-2])
    shape = _shape(weights, {"positions": x.shape[:-2], "velocities": v.shape[:-2]})
    axes = len(shape)
    x, v = (np.broadcast_to(each, (*shape, *each.shape[-2:])) for each in (x, v))
    for name, values in dict(positions=x, velocities=v).items():
        _systems.require(name, values, axes, "finite")
    weights = _checked_masses(weights, axes)
    remaining = remaining_bodies(x, v, weights)
    if remaining is None:
        hierarchy = Hierarchy.of_all(weights, G, frame)
    else:
        hierarchy = Hierarchy.of_remaining(remaining, G, frame)

    with np.errstate(all="ignore"):
        x = hierarchy.relative(x)
        v = hierarchy.relative(v)
        hierarchy.require_positive("each orbit's distance from its primary", _conic.length(x), "above zero")
        found = _conic.elements(hierarchy.mu, x, v)
        a, e, inc, Omega, omega, M, period = (hierarchy.filled(values, np.nan) for values in found)
        _systems.require("the orbits' elements", hierarchy.filled(a + e + inc + Omega + omega + M, 0), axes,
                         "within the range of a float")
    return Elements(a, e, inc, Omega, omega, M, period, float(G), frame)


def _shape(masses: Floats, others: dict[str, _systems.Shape]) -> _systems.Shape:
    shape = _systems.common_shape({"masses": masses.shape[:-1], **others})
    require_memory(f"converting systems of shape {shape}", _BYTES * masses.shape[-1] * np.prod(shape, dtype=object))
    return shape


def _masses_of_all(masses: Any, elements: dict[str, NDArray[Any]]) -> NDArray[Any]:
    """Of shape (..., n). If one number is given, the elements tell how many bodies there are."""
    weights = _systems.numbers("masses", masses)
    if not weights.ndim:
        orbits = max(values.shape[-1] if values.ndim else 1 for values in elements.values())
        weights = np.broadcast_to(weights, (orbits + 1,))
    if weights.shape[-1] < 2:
        raise ValueError(f"masses must have shape (..., n) with n at least 2, got {weights.shape}")
    return weights


def _checked_masses(masses: NDArray[Any], axes: int) -> Floats:
    weights = _systems.aligned(masses, axes + 1).astype(np.float64)
    _systems.require("masses", weights, axes, "finite and not negative", lambda mass: mass >= 0)
    return weights


def _placed(relative: Floats, masses: Floats, shares: Floats) -> Floats:
    places = np.zeros((*relative.shape[:-2], relative.shape[-2] + 1, 3))
    places[..., 1:, :] = relative
    places[..., 2:, :] += (shares[..., None] * relative).cumsum(axis=-2)[..., :-1, :]
    places -= ((masses / masses.sum(axis=-1, keepdims=True))[..., None] * places).sum(axis=-2, keepdims=True)
    return places
