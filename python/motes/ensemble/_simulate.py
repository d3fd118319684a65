"""`simulate`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _arguments, _systems
from .._arguments import PathLike
from .._batch.inputs import Inputs
from .._batch.runner import Runner
from .._errors import warn
from .._progress import Progress, Reporter
from ._fates import Fates
from ._jobs import Systems, record_type
from ._outcome import Outcome
from ._settings import Settings

_MOST_BODIES = 16

# This is MOTES_REMARK_NO_DOMINANT_MASS.
_NO_DOMINANT_MASS = 4


def simulate(
    positions: ArrayLike,
    velocities: ArrayLike,
    masses: ArrayLike,
    *,
    t_end: ArrayLike,
    integrator: str = "adaptive",
    tol: float | None = None,
    dt: ArrayLike | None = None,
    G: float = 1.0,
    radii: ArrayLike | None = None,
    escape: ArrayLike | None = None,
    megno: bool = False,
    megno_limit: float | None = None,
    device: str | Sequence[str] = "cpu",
    threads: int | None = None,
    progress: Progress = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
) -> Fates:
    """Follow each of many independent systems of 2 to 16 bodies until its end, an escape or a collision.

    The leading axes of all arrays count the systems, and broadcast. No system's result depends on another.

    Parameters
    ----------
    positions, velocities : array_like, shape (..., n, 2 or 3)
    masses : array_like, shape (..., n)
        Any but one may be zero.
    t_end : array_like, shape (...)
        A negative time runs backwards.
    integrator : {"adaptive", "wisdom_holman"}
        The first is regularised, and follows any pass. The second is much faster for planets about a dominant first
        body, and leaves close encounters, moons and very eccentric orbits to the first.
    tol : float, optional
        The relative error of an adaptive step: by default 1e-13, or 1e-12 within ``"wisdom_holman"``. Values below
        3e-14 count as that.
    dt : array_like, shape (...)
        For ``"wisdom_holman"``: the longest step, such as a twentieth of the innermost period. Each system takes
        shorter ones where its pericentres or conjunctions need them.
    G : float
    radii : array_like, shape (..., n), optional
        Two bodies collide when their distance falls to the sum of their radii, also within a step.
    escape : array_like, shape (...), optional
        A body or a bound group has escaped when it is farther than this from the centre of mass of all the rest,
        receding and unbound. A body's speed within its own group, such as a binary, does not count.
    megno : bool
        Whether to measure chaos: MEGNO tends to 2 on a regular orbit, and grows on a chaotic one.
    megno_limit : float, optional
        Stop a system as chaotic once its MEGNO is above this, and too high to fall back to that of a regular orbit by
        `t_end`. It implies ``megno=True``.
    device, threads, progress, executor, checkpoint
        As for `motes.threebody.divergence_map`.

    Returns
    -------
    Fates

    Warns
    -----
    motes.AccuracyWarning
        If systems have failed; or if, for ``"wisdom_holman"``, the first body is too light.
    """
    settings = Settings.parse(integrator, tol, G, megno, megno_limit)
    if (dt is None) != (settings.integrator == "adaptive"):
        raise ValueError("integrator='wisdom_holman' needs dt, such as a twentieth of the innermost period"
                         if dt is None else "dt is for integrator='wisdom_holman'; 'adaptive' takes tol")
    systems = _gather(settings, positions, velocities, {"masses": masses, "radii": radii},
                      {"t_end": t_end, "dt": dt, "escape": escape})
    runner, journal = Runner.parse(device, threads, executor), _arguments.optional_path("checkpoint", checkpoint)
    shape = systems.inputs.shape
    _systems.require_room(shape, record_type(*systems.inputs.row_shape("positions")).itemsize)
    _check(systems)
    with Reporter(progress, "ensemble") as report:
        ends = runner.run(systems, journal, report)
    flat: tuple[NDArray[Any], ...] = (ends.labels, ends.measures, ends.positions, ends.velocities)
    labels, measures, x, v = (values.reshape(shape + values.shape[1:]) for values in flat)
    chaos = (measures[..., 2], measures[..., 3]) if settings.megno else (None, None)
    _warn(labels[..., 0], labels[..., 3])
    return Fates(labels[..., 0], measures[..., 0], labels[..., 1], labels[..., 2], measures[..., 1], *chaos, x, v,
                 settings)


def _gather(settings: Settings, positions: Any, velocities: Any, of_bodies: dict[str, Any],
            of_systems: dict[str, Any]) -> Systems:
    x, v = _systems.states(positions, velocities)
    if not 2 <= (bodies := x.shape[-2]) <= _MOST_BODIES:
        raise ValueError(f"positions must have shape (..., n, 2 or 3) with n from 2 to {_MOST_BODIES}, got {x.shape}"
                         + ("; for more bodies, use motes.nbody" if bodies > 2 else ""))
    given = {"positions": (x, 2), "velocities": (v, 2)}
    given.update({name: (_systems.per_body(name, value, bodies), 1) for name, value in of_bodies.items()
                  if value is not None or name == "masses"})
    given.update({name: (_systems.numbers(name, value), 0) for name, value in of_systems.items()
                  if value is not None or name == "t_end"})
    return Systems(settings, Inputs.gather(given))


def _check(systems: Systems) -> None:
    inputs, axes = systems.inputs.arrays, len(systems.inputs.shape)
    for name, values in inputs.items():
        if name in ("masses", "radii"):
            _systems.require(name, values, axes, "finite and not negative", lambda value: value >= 0)
        elif name == "escape":
            _systems.require(name, np.where(values == np.inf, 1, values), axes, "above zero", lambda value: value > 0)
        elif name == "dt":
            _systems.require(name, values, axes, "finite and other than zero", lambda value: value != 0)
        else:
            _systems.require(name, values, axes, "finite")
    _systems.require("the greatest mass", np.asarray(inputs["masses"].max(axis=-1)), axes, "above zero",
                     lambda mass: mass > 0)
    if "dt" in inputs:
        with np.errstate(over="ignore"):
            steps = np.asarray(inputs["t_end"] / inputs["dt"])
        _systems.require("t_end / dt", steps, axes, "at most 1e15 steps", lambda steps: np.abs(steps) <= 1e15)


def _warn(outcomes: NDArray[np.int32], remarks: NDArray[np.int32]) -> None:
    def count(marked: Any, text: str) -> None:
        if marked.any():
            warn(f"{_systems.counted(marked)} {text}")

    count(remarks & _NO_DOMINANT_MASS > 0, "have no dominant first body, so 'adaptive' has followed them in place of "
          "'wisdom_holman', by default at tol=1e-12; put the star first, or use integrator='adaptive'")
    count(outcomes == Outcome.FAILED, "failed, and are marked Outcome.FAILED: they lost their energy or ran out of "
          "steps, as when bodies start on one spot or a tiny binary forms. Give radii or escape, or a smaller tol "
          "or dt")
