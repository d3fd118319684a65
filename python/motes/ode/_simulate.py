"""`simulate`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from .. import _arguments, _systems
from .._arguments import PathLike
from .._batch.runner import Runner
from .._errors import warn
from .._progress import Progress, Reporter
from .._tracing import Argument, Traced
from . import _problem
from ._equations import Assembly, Equations, trace_rates, trace_stop
from ._jobs import Systems, kept_rows, record_size
from ._problem import Problem
from ._results import History, Solution
from ._settings import Settings
from ._status import warn_of_failures


def simulate(
    f: Callable[..., Any],
    y0: ArrayLike,
    *,
    t_end: ArrayLike,
    t_start: ArrayLike = 0.0,
    args: Sequence[Any] = (),
    times: ArrayLike | None = None,
    tol: float = 1e-10,
    stop: Callable[..., Any] | None = None,
    lyapunov: bool = False,
    integrator: str = "auto",
    device: str | Sequence[str] = "cpu",
    threads: int | None = None,
    progress: Progress = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
) -> Solution:
    """Solve dy/dt = f(t, y, *args) for many independent systems, each with steps of its own.

    The leading axes of `y0`, and all axes of `t_start`, `t_end` and `args`, count the systems, and broadcast. No
    system's result depends on another.

    Parameters
    ----------
    f : callable
        As for SciPy's ``solve_ivp``: it takes one system's time and state, and returns the d rates of change. Motes
        calls it with symbols and compiles what it does. So it must choose with ``np.where``, and not with ``if``.
    y0 : array_like, shape (..., d)
        The states at `t_start`.
    t_end, t_start : array_like, shape (...)
        A system whose end lies before its start runs backwards.
    args : tuple
        Further arguments of `f` and `stop`. An array gives one number to each system. Whatever is not numbers, such
        as a function or a string, is passed as it is. Bind a constant vector or matrix with ``functools.partial``.
    times : array_like, shape (k,), optional
        The times at which to keep the states, in rising or in falling order. They do not change the steps.
    tol : float
        The error allowed in one step, relative to each component.
    stop : callable, optional
        ``stop(t, y, *args)`` returns a number, and a system ends where that first changes its sign. A zero at the
        start does not count. It may instead return a condition, such as ``y[0] < 0``. Then a system ends as soon as
        that is true, even at its start.
    lyapunov : bool
        Whether to measure each system's largest Lyapunov exponent.
    integrator : {"auto", "taylor", "dop853"}
        A Taylor series is the faster for smooth equations, and the Runge-Kutta method DOP853 for those with kinks or
        jumps. The default chooses between them.
    device, threads, progress, executor, checkpoint
        As for `motes.threebody.divergence_map`.

    Returns
    -------
    Solution

    Raises
    ------
    TypeError
        If a function cannot be traced. The message shows the line, and says what to write instead.

    Warns
    -----
    motes.AccuracyWarning
        If systems have failed, or if `lyapunov` is asked of equations that jump with the state.

    Examples
    --------
    >>> def pendulum(t, y, damping):
    ...     return y[1], -np.sin(y[0]) - damping * y[1]
    >>> simulate(pendulum, [3, 0], t_end=20, args=(np.linspace(0, 1, 500),)).y.shape
    (500, 2)
    """
    settings = Settings.parse(integrator, tol, lyapunov)
    runner = Runner.parse(device, threads, executor)
    journal = _arguments.optional_path("checkpoint", checkpoint)
    problem = Problem.parse(_problem.states(y0, _problem.MOST_COMPONENTS), t_start, t_end, args, {})
    shape = problem.inputs.shape
    kept_times = _problem.kept_times(times)
    _systems.require_room(shape, record_size(kept_rows(problem.component_count, settings, kept_times)))
    problem.require_sound_numbers()
    if kept_times is not None:
        _problem.require_within_runs(kept_times, problem)

    arguments = problem.arguments()
    rates = trace_rates(f, arguments)
    equations = _equations(arguments, rates, None if stop is None else trace_stop(stop, arguments))
    if settings.lyapunov and "y" in rates.jumps_with:
        warn("the Lyapunov exponents may be wrong, because f has a comparison, a sign or a floor of the state. If f "
             "jumps there, the tangent that measures the exponent cannot see the jump. Smooth it, for example with "
             "np.tanh. If f only has a kink, write it with abs, np.minimum, np.maximum or np.clip, which are fine")

    with Reporter(progress, "ode") as report:
        ends = runner.run(Systems(equations, settings, problem.inputs, kept_times), journal, report)
    labels = ends.labels.reshape(*shape, 2)
    arrays = {name: array.reshape(shape + array.shape[1:]) for name, array in ends.arrays.items()}
    warn_of_failures(labels[..., 0], labels[..., 1], has_jumps="y" in rates.jumps_with)
    history = None if kept_times is None else History(kept_times, arrays["history"])
    return Solution(labels[..., 0], arrays["time"], settings, arrays["y"], arrays.get("lyapunov"), history)


def _equations(arguments: Sequence[Argument], rates: Traced, stop: Traced | None) -> Equations:
    assembly = Assembly(arguments, [rates] if stop is None else [rates, stop], len(rates.graph.outputs))
    derivatives = assembly.call(rates, assembly.state)
    if stop is None:
        return assembly.equations(derivatives, None)
    value, = assembly.call(stop, assembly.state)
    return assembly.equations(derivatives, value.as_truth() if stop.is_truth else value)
