"""div(k grad u) + c u = f on a cloud."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Field
from .._errors import CompatibilityWarning, ConvergenceError
from .._memory import require_memory
from .._native import abi, library
from .._native.compute import Compute
from .._progress import Progress
from ..linalg._settings import Report, Settings
from ._check import C, K, SOURCE, FieldCheck
from ._conditions import Condition
from ._problem import Problem, bytes_per_point
from ._solution import Solution

_STAGES = ("sorting", "fitting", "set-up", "iterating")


def solve_poisson(
    points: ArrayLike,
    f: Field,
    boundary: Sequence[Condition] | Condition,
    *,
    c: Field = 0.0,
    k: Field = 1.0,
    order: int = 2,
    h: float | None = None,
    method: str = "auto",
    preconditioner: str | None = "auto",
    rtol: float = 1e-10,
    maxiter: int | None = None,
    check: bool = True,
    device: str = "cpu",
    threads: int | None = None,
    progress: Progress = None,
) -> Solution:
    """Solve ``div(k grad u) + c u = f`` on a cloud of points.

    A part of the cloud with only Neumann conditions and c = 0 gets the solution of zero mean.

    Parameters
    ----------
    points : array_like of shape (n, 2) or (n, 3), or Cloud
        In any order and any unit. Every point on the domain's edge needs a condition.
    f, c, k : float, array_like of shape (n,), or callable
        A callable is given the arrays x, y[, z]. `k` must be above zero.
    boundary : list of Dirichlet, Neumann and Robin
        A flux is du/dn, without k.
    order : {2, 4, 6}
        The power of the spacing with which a smooth solution's error falls. 4 and 6 run on the CPU only.
    h : float, optional
        The radius of every stencil, about three spacings at order 2. By default each point gets its own from its
        nearest neighbours, and it grows where they do not settle a polynomial.
    method, preconditioner, maxiter
        As for `motes.linalg.solve`. ``"auto"`` begins with Bi-CGSTAB and multigrid, or the diagonal on a GPU.
    rtol : float
        The relative residual. One below 1e-6 also serves if only rounding keeps it from falling further.
    check : bool
        Whether to estimate the error, which the result's ``error`` then holds. Data that are functions are also sampled
        between the points. The check never changes `u`.
    device : str
        ``"cpu"``, ``"cuda[:N]"``, ``"opencl[:N]"`` or ``"emulator"``.
    threads : int, optional
        By default ``MOTES_NUM_THREADS``, ``OMP_NUM_THREADS`` or all cores. The result is the same for any number.
    progress : bool or callable, optional
        By default, a bar on long work in a terminal or notebook. A callable is given the fraction done.

    Returns
    -------
    Solution

    Raises
    ------
    ValueError
        For duplicate points, stencils that fit no polynomial, zero normals, and points that no condition reaches. It
        names the points.
    motes.ConvergenceError
        If the linear solve fails. Its ``solution`` holds the best iterate.

    Warns
    -----
    motes.CompatibilityWarning
        If a part with only Neumann conditions has sources that do not balance its fluxes.
    motes.AccuracyWarning
        If the error is estimated at more than 2% of the largest ``|u|``. Also if a condition selects no point, or a
        point of a `Cloud`'s boundary has none.
    """
    solver, compute = Settings.parse(method, preconditioner, rtol, maxiter=maxiter), Compute.parse(device, threads)
    problem, conditions = Problem.parse(points, f, boundary, c, h, k, order)
    checking = FieldCheck(check, problem.points, {SOURCE: f, C: c, K: k}, conditions)
    count, axes = problem.points.shape
    require_memory(f"the system of {count:,} points", count * bytes_per_point(axes, problem.order))
    u, radii, shifts = np.empty(count), np.empty(count), np.empty(count)
    report, details = Report(solver), abi.PoissonReport()

    def call(on: abi.Compute) -> None:
        native = checking.asking(problem.native(), on)
        library.call("poisson_solve", native, solver.native(), on, u, radii, shifts, report.native, details)

    def found(converged: bool) -> Solution:
        keywords = {name: getattr(solver, name) for name in ("method", "preconditioner", "rtol", "maxiter")}
        return Solution(u, radii, report.residuals, **report.outcome, converged=converged,
                        incompatibility=details.incompatibility, _shifts=shifts, _problem=problem, _keywords=keywords,
                        _threads=compute.threads, _seconds=dict(zip(_STAGES, details.seconds)), **checking.outcome())

    try:
        compute.call(call, np.inf, progress, "poisson")
    except ConvergenceError as error:
        error.solution = found(False)
        raise
    checking.raise_interruption()
    problem.audit_conditions()
    if details.incompatibility:
        warnings.warn(f"the data are incompatible: with only Neumann conditions, the integral of f must equal the flux "
                      f"through the boundary, but {details.incompatibility:.1%} of them is left over. The solution is "
                      f"that for f - ({shifts[np.abs(shifts).argmax()]:.4g})", CompatibilityWarning, stacklevel=2)
    return found(True)
