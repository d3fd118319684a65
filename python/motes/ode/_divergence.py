"""`divergence_times`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments, _systems
from .._arguments import PathLike
from .._batch.runner import Runner
from .._errors import MOST_QUIET_ERROR, warn
from .._progress import Progress, Reporter
from .._tracing import Argument, Traced
from . import _problem
from ._equations import Assembly, Equations, trace_rates
from ._jobs import Systems, kept_rows, record_size
from ._problem import Problem
from ._results import DivergenceTimes
from ._settings import Settings
from ._status import warn_of_failures

# The squares of distances between these limits neither overflow nor underflow.
_LEAST_THRESHOLD = 1e-140
_MOST_THRESHOLD = 1e140


def divergence_times(
    f: Callable[..., Any],
    y0: ArrayLike,
    *,
    t_end: ArrayLike,
    shift: ArrayLike,
    threshold: ArrayLike,
    t_start: ArrayLike = 0.0,
    args: Sequence[Any] = (),
    tol: float = 1e-10,
    integrator: str = "auto",
    device: str | Sequence[str] = "cpu",
    threads: int | None = None,
    progress: Progress = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
) -> DivergenceTimes:
    """Find when each system of dy/dt = f(t, y, *args) parts from a twin that starts close to it.

    Parameters
    ----------
    f, y0, t_end, t_start, args, tol, integrator
        As for `simulate`.
    shift : array_like, shape (..., d)
        The twin starts at ``y0 + shift``. One number is added to every component.
    threshold : array_like, shape (...)
        A system has diverged when its twin is first farther away than this. The distance is the Euclidean one, over
        all components. A twin that starts farther away has diverged at `t_start`.
    device, threads, progress, executor, checkpoint
        As for `motes.threebody.divergence_map`.

    Returns
    -------
    DivergenceTimes

    Warns
    -----
    motes.AccuracyWarning
        If systems have failed, or if a shift is lost in rounding.
    """
    settings = Settings.parse(integrator, tol, lyapunov=False)
    runner = Runner.parse(device, threads, executor)
    journal = _arguments.optional_path("checkpoint", checkpoint)
    starts = _problem.states(y0, _problem.MOST_COMPONENTS // 2)
    problem = Problem.parse(starts, t_start, t_end, args, {
        "shift": (_systems.per_body("shift", shift, starts.shape[-1]), 1),
        "threshold": (_systems.numbers("threshold", threshold), 0)})
    shape = problem.inputs.shape
    _systems.require_room(shape, record_size(kept_rows(None, settings, None)))
    problem.require_sound_numbers()
    _systems.require("shift", problem.inputs.arrays["shift"], len(shape), "finite")
    _systems.require("threshold", problem.inputs.arrays["threshold"], len(shape),
                     f"from {_LEAST_THRESHOLD} to {_MOST_THRESHOLD}", _is_sound_threshold)

    arguments = problem.arguments()
    rates = trace_rates(f, arguments)
    _check_shifts(problem)
    with Reporter(progress, "divergence") as report:
        ends = runner.run(Systems(_with_twin(arguments, rates), settings, problem.inputs, None), journal, report)
    labels = ends.labels.reshape(*shape, 2)
    warn_of_failures(labels[..., 0], labels[..., 1], has_jumps="y" in rates.jumps_with)
    return DivergenceTimes(labels[..., 0], ends.arrays["time"].reshape(shape), settings)


def _is_sound_threshold(values: Any) -> Any:
    values = values.astype(np.float64)
    return (values >= _LEAST_THRESHOLD) & (values <= _MOST_THRESHOLD)


def _with_twin(arguments: Sequence[Argument], rates: Traced) -> Equations:
    """The system and its twin are one system of twice the size, so that they take the same steps."""
    count = len(rates.graph.outputs)
    assembly = Assembly(arguments, [rates], 2 * count)
    own, twin = assembly.state[:count], assembly.state[count:]
    threshold = assembly.parameter("threshold")
    squares = [(a - b) * (a - b) for a, b in zip(own, twin)]
    has_diverged = sum(squares[1:], squares[0]) > threshold * threshold
    return assembly.equations([*assembly.call(rates, own), *assembly.call(rates, twin)], has_diverged)


def _check_shifts(problem: Problem) -> None:
    is_lost = np.zeros(len(problem.inputs), bool)
    for part, (y0, shift) in problem.blocks("y0", "shift"):
        with np.errstate(over="ignore"):
            twin = y0 + shift
        if not np.isfinite(twin).all():
            raise ValueError("y0 + shift must be finite, but it overflows")
        is_lost[part] = np.abs(twin - y0 - shift).max(axis=1) > MOST_QUIET_ERROR * np.abs(shift).max(axis=1)
    if is_lost.any():
        warn(f"{_systems.counted(is_lost.reshape(problem.inputs.shape))} have a shift that is too small for their y0: "
             f"rounding changes it by over {MOST_QUIET_ERROR:.0%}, or removes it. Make each component of shift at "
             "least 1e-13 of that of y0, or zero")
