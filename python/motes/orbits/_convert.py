"""`to_state` and `to_elements`."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments, _systems
from .._arguments import Floats
from .._memory import require_memory
from . import _conic
from ._elements import FRAMES, Elements

# What the formulas hold at once for each body.
_BYTES = 320


def to_state(masses: ArrayLike, *, a: ArrayLike, e: ArrayLike = 0, inc: ArrayLike = 0, Omega: ArrayLike = 0,
             omega: ArrayLike = 0, M: ArrayLike = 0, G: float = 1.0, frame: str = "jacobi") -> tuple[Floats, Floats]:
    """Place each body after the first on an orbit.

    Parameters
    ----------
    masses : array_like, shape (..., n)
        An orbit's mass is that of the body and its primary together.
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
    weights = _systems.numbers("masses", masses)
    if not weights.ndim or weights.shape[-1] < 2:
        raise ValueError(f"masses must have shape (..., n) with n at least 2, got {weights.shape}")
    given = {name: _systems.per_body(name, value, weights.shape[-1] - 1)
             for name, value in dict(a=a, e=e, inc=inc, Omega=Omega, omega=omega, M=M).items()}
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
    weights, mu, shares = _primaries(weights, axes, G, frame)
    with np.errstate(all="ignore"):
        x, v = (_placed(np.broadcast_to(relative, (*shape, *relative.shape[-2:])), weights, shares)
                for relative in _conic.state(mu, **orbit))
    for name, values in dict(positions=x, velocities=v).items():
        _systems.require(f"the orbits' {name}", values, axes, "within the range of a float")
    return x, v


def to_elements(positions: ArrayLike, velocities: ArrayLike, masses: ArrayLike, *, G: float = 1.0,
                frame: str = "jacobi") -> Elements:
    """The osculating orbit of each body after the first; the inverse of `to_state`.

    Parameters
    ----------
    positions, velocities : array_like, shape (..., n, 2 or 3)
        In any inertial frame.
    masses : array_like, shape (..., n)
    G, frame
        As for `to_state`.

    Returns
    -------
    Elements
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
    _, mu, shares = _primaries(weights, axes, G, frame)
    with np.errstate(all="ignore"):
        x, v = _relative(x, shares), _relative(v, shares)
        _systems.require("each orbit's distance from its primary", _conic.length(x), axes, "above zero",
                         lambda distance: distance > 0)
        a, e, inc, Omega, omega, M, period = _conic.elements(mu, x, v)
        _systems.require("the orbits' elements", a + e + inc + Omega + omega + M, axes, "within the range of a float")
    return Elements(a, e, inc, Omega, omega, M, period, float(G), frame)


def _shape(masses: Floats, others: dict[str, _systems.Shape]) -> _systems.Shape:
    shape = _systems.common_shape({"masses": masses.shape[:-1], **others})
    require_memory(f"converting systems of shape {shape}", _BYTES * masses.shape[-1] * np.prod(shape, dtype=object))
    return shape


def _primaries(masses: Floats, axes: int, G: Any, frame: Any) -> tuple[Floats, Floats, Floats]:
    """The checked masses, G times each orbit's mass, and by what share of its orbit a body moves the next primary."""
    masses = _systems.aligned(masses, axes + 1).astype(np.float64)
    _systems.require("masses", masses, axes, "finite and not negative", lambda mass: mass >= 0)
    is_jacobi = _arguments.choice("frame", frame, FRAMES) == "jacobi"
    with np.errstate(over="ignore"):
        totals = masses.cumsum(axis=-1)[..., 1:] if is_jacobi else masses[..., :1] + masses[..., 1:]
        mu = _arguments.positive("G", G) * totals
    _systems.require("G times the mass of each orbit, its body's and its primary's,", mu, axes, "finite and above zero",
                     lambda each: each > 0)
    return masses, mu, masses[..., 1:] / totals * is_jacobi


def _placed(relative: Floats, masses: Floats, shares: Floats) -> Floats:
    places = np.zeros((*relative.shape[:-2], relative.shape[-2] + 1, 3))
    places[..., 1:, :] = relative
    places[..., 2:, :] += (shares[..., None] * relative).cumsum(axis=-2)[..., :-1, :]
    places -= ((masses / masses.sum(axis=-1, keepdims=True))[..., None] * places).sum(axis=-2, keepdims=True)
    return places


def _relative(places: Floats, shares: Floats) -> Floats:
    relative = np.zeros((*places.shape[:-2], places.shape[-2] - 1, 3))
    np.subtract(places[..., 1:, :], places[..., :1, :], out=relative[..., :places.shape[-1]], dtype=np.float64)
    centre = np.zeros_like(relative[..., 0, :])
    for orbit in range(relative.shape[-2]):
        relative[..., orbit, :] -= centre
        centre += shares[..., orbit, None] * relative[..., orbit, :]
    return relative
