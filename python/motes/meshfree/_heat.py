"""u_t = div(k grad u) + source on a cloud."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Field, Floats, PathLike
from .._native import abi, library
from .._native.compute import Compute
from .._progress import Progress
from .._stepping.recording import Recording
from .._stepping.schedule import Schedule
from ._check import K, SOURCE, START, FieldCheck
from ._conditions import Boundary, Condition
from ._fields import sample_at, takes_time
from ._history import History
from ._problem import Problem, bytes_per_point, checked_order, cloud_of, conductivity, mesh_fields
from ._run import Run

# A checkpoint holds the errors of the last two states, each point's largest error, and the error's source.
_ARRAYS_OF_CHECK = 4


def solve_heat(
    points: ArrayLike,
    u0: Field,
    boundary: Sequence[Condition] | Condition,
    *,
    dt: float,
    steps: int | None = None,
    t_end: float | None = None,
    save_every: int | None = None,
    k: Field = 1.0,
    source: Field = 0.0,
    order: int = 2,
    check: bool = True,
    device: str = "cpu",
    threads: int | None = None,
    progress: Progress = None,
    checkpoint: PathLike | None = None,
) -> Run:
    """Follow ``u_t = div(k grad u) + source`` on a cloud of points, to second order in time. Any step is stable.

    A callable with a parameter named ``t`` is given the time: ``lambda x, y, t: ...``, or ``lambda t: ...``. That holds
    for `source`, `k`, and the conditions' `value`, `a` and `b`. Each change of `k`, `a` or `b` costs a new set-up.

    Parameters
    ----------
    points, boundary, k, order, check, device, threads, progress
        As for `solve_poisson`.
    u0, source : float, array_like of shape (n,), or callable
    dt : float
    steps, t_end : int, float
        Give one of them. The last step is shortened to land on `t_end`.
    save_every : int, optional
        Keep every such step's state. By default only the first and the last are kept.
    checkpoint : path, optional
        A file that receives the run every few seconds. The same call resumes from it, bit for bit.

    Returns
    -------
    Run

    Raises
    ------
    motes.SimulationError
        If a step fails. Its ``partial`` is the run so far.
    KeyboardInterrupt
        After Ctrl-C. Its ``partial`` is the run so far, and so is that of whatever a callable raises in a step.

    Warns
    -----
    motes.AccuracyWarning
        As `solve_poisson` does. The error is that of the states kept, from space and time together.
    """
    schedule, compute = Schedule.parse(dt, steps, t_end, save_every), Compute.parse(device, threads)
    (places, surface), order = cloud_of(points), checked_order(order)
    (count, axes), conditions = places.shape, Boundary(boundary, places, surface)
    end = schedule.steps * schedule.dt if schedule.t_end is None else schedule.t_end
    start, first = sample_at("u0", u0, places, 0.0), min(schedule.dt, end)
    problem = Problem(places, sample_at("source", source, places, first), np.zeros(count), conditions.where,
                      conditions.terms(first), conditions.normals, None, conductivity(k, places, first), order, surface,
                      **mesh_fields(points, places, conditions))
    kept = Recording(schedule, start, working=count * (bytes_per_point(axes, order) + 400), checkpoint=checkpoint,
                     parts=3, holds_check=True, check_arrays=_ARRAYS_OF_CHECK)
    checking = FieldCheck(check, places, {SOURCE: source, K: k, START: u0}, conditions, is_run=True)
    radii, iterations = np.zeros(count), ctypes.c_int64()
    failures: list[BaseException] = []

    def changing(time: float) -> list[tuple[Floats, Floats]]:
        """Each array that depends on the time, with its values."""
        return [*([(problem.f, sample_at("source", source, places, time))] if takes_time(source) else []),
                *([(problem.k, conductivity(k, places, time))] if takes_time(k) else []),
                *([(problem.terms, conditions.terms(time))] if conditions.changes else [])]

    def update(_: Any, time: float) -> int:
        try:
            for array, values in changing(time):
                array[...] = values
        except BaseException as failure:  # No exception can pass through the library.
            failures.append(failure)
        return len(failures)

    changes = takes_time(source) or takes_time(k) or conditions.changes
    callback = abi.Update(update) if changes else None

    def call(native: abi.Schedule, on: abi.Compute) -> None:
        library.call("diffusion_simulate", checking.asking(problem.native(), on), callback, None, start, native, on,
                     kept.times, *kept.states, kept.saved, radii, iterations)

    def result(times: Floats, u: Floats) -> Run:
        return Run(times, u, radii, iterations.value, problem, schedule.keywords(), compute.threads,
                   _history=History.record(problem, times, first, changing), **checking.outcome())

    # A function of time is known to a checkpoint by its values at a few times.
    later = [values.ravel() for share in (0.382, 0.618, 1) if checkpoint is not None
             for _, values in changing(share * end)]
    identity = {"run": "meshfree", **schedule.keywords(), "order": order, "u0": start, **problem.identity(),
                "later": np.concatenate([np.empty(0), *later])}
    try:
        run = kept.run(call, result, compute, np.inf, progress, "heat", identity)
    except RuntimeError:
        if not failures:
            raise
        setattr(failures[0], "partial", result(*kept.so_far()))
        raise failures.pop() from None
    checking.raise_interruption(partial=run)
    problem.audit_conditions()
    return run
