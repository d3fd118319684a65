"""u_t = κ u_xx."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments
from .._arguments import Floats, PathLike, must_be
from .._errors import ConvergenceError
from .._native import abi, library
from .._native.compute import Compute
from .._native.estimate import Estimate
from .._progress import Progress
from .._stepping.recording import Recording
from .._stepping.schedule import Schedule
from ..linalg._settings import Settings
from ._run import Run


def simulate(
    u0: ArrayLike,
    *,
    dx: float,
    dt: float,
    steps: int | None = None,
    t_end: float | None = None,
    save_every: int | None = None,
    kappa: float = 1.0,
    scheme: str = "btcs",
    boundary: Sequence[float | str] | float | str = (0.0, 0.0),
    solver: str = "thomas",
    preconditioner: str | None = "auto",
    rtol: float = 1e-10,
    maxiter: int | None = None,
    omega: float | None = None,
    check: bool = True,
    device: str = "cpu",
    threads: int | None = None,
    progress: Progress = None,
    checkpoint: PathLike | None = None,
) -> Run:
    """Follow the heat equation u_t = κ u_xx on a rod. Both schemes are stable for any step.

    Parameters
    ----------
    u0 : array_like, shape (n,)
        The values at the interior nodes.
    dx, dt : float
        The spacing of the nodes, and the step.
    steps, t_end : int, float
        Give one of them. The last step is shortened to land on `t_end`.
    save_every : int, optional
        Keep every such step's state. By default only the first and the last are kept.
    kappa : float
        The diffusivity.
    scheme : {"btcs", "crank_nicolson"}
        First or second order in time. With long steps, Crank-Nicolson lets sharp features ring instead of fade.
    boundary : (left, right), or one for both
        Each is the value one `dx` beyond the end, or ``"insulated"``.
    solver : str
        Any method of `motes.linalg.solve`. ``"thomas"`` factors once; the others start from the old state.
    rtol : float
        For an iterative solver: a step's error relative to u, or to the step's change where that is less.
    preconditioner, maxiter, omega, device, threads, progress
        As for `motes.linalg.solve`; `maxiter` holds for each step.
    check : bool
        Whether to estimate the error of u, for ``.error``. The check never changes the result.
    checkpoint : path, optional
        A file that receives the run every few seconds. The same call resumes from it, bit for bit.

    Returns
    -------
    Run

    Raises
    ------
    motes.ConvergenceError
        If a step's solve fails. Its ``partial`` is the run so far.
    KeyboardInterrupt
        After Ctrl-C. Its ``partial`` is the run so far, up to the last step taken.

    Warns
    -----
    motes.AccuracyWarning
        If the estimated error is above 2%. The warning says whether `dx` or `dt` is to blame.
    """
    start, schedule = _arguments.array("u0", u0, (None,)), Schedule.parse(dt, steps, t_end, save_every)
    dx, kappa = _arguments.positive("dx", dx), _arguments.non_negative("kappa", kappa)
    scheme, ends = _arguments.choice("scheme", scheme, abi.SCHEMES), _ends(boundary)
    chosen = Settings.parse(solver, preconditioner, rtol, maxiter=maxiter, omega=omega, keyword="solver")
    compute, count = Compute.parse(device, threads), len(start)
    estimate = Estimate(check)
    direct = chosen.method in ("thomas", "direct")
    solver_bytes = 64 * count if direct else 2 * chosen.working_bytes(count, 3 * count)
    check_bytes = start.nbytes if estimate.is_wanted else 0
    kept = Recording(schedule, start, working=solver_bytes + check_bytes, checkpoint=checkpoint)
    rod = abi.Rod(dx, kappa, *(0 if end == "insulated" else end for end in ends),
                  *(end == "insulated" for end in ends), abi.SCHEMES.index(scheme))
    iterations = ctypes.c_int64()
    keywords = {**schedule.keywords(), "dx": dx, "kappa": kappa, "scheme": scheme, "boundary": ends,
                "solver": chosen.method, "preconditioner": chosen.preconditioner, "rtol": chosen.rtol,
                "maxiter": chosen.maxiter, "omega": chosen.omega}

    def call(steps: abi.Schedule, on: abi.Compute) -> None:
        library.call("heat_simulate", rod, count, start, steps, chosen.native(), estimate.asking(on), kept.times,
                     *kept.states, kept.saved, iterations)

    def result(times: Floats, u: Floats) -> Run:
        return Run(times, u, iterations.value, keywords, error=estimate.error)

    try:
        return kept.run(call, result, compute, (schedule.steps + 5) * (count + 20) / 10 if direct else np.inf, progress,
                        "heat", {"run": "heat", **keywords, "u0": start})
    except ConvergenceError as error:
        error.solution = kept.states[0][kept.saved.value].copy()
        raise


def _ends(boundary: Any) -> tuple[float | str, ...]:
    ends = boundary if isinstance(boundary, (list, tuple)) or np.ndim(boundary) else [boundary] * 2
    if len(ends) != 2 or any(isinstance(end, str) and end != "insulated" for end in ends):
        raise ValueError(must_be("boundary", "a number or 'insulated' for each of the two ends", boundary))
    return tuple("insulated" if isinstance(end, str) else _arguments.real("boundary", end) for end in ends)
