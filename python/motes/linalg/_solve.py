"""A x = b."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats
from .._memory import require_memory
from .._native import abi, library
from .._native.compute import Compute
from .._progress import Progress
from ._columns import Columns
from ._matrices import Matrix
from ._settings import Settings
from ._solution import Solution
from ._solver import Solver


def solve(
    A: Any,
    b: ArrayLike,
    *,
    method: str = "auto",
    preconditioner: str | None = "auto",
    x0: ArrayLike | None = None,
    rtol: float = 1e-8,
    atol: float = 0.0,
    maxiter: int | None = None,
    omega: float | None = None,
    restart: int | None = None,
    device: str = "cpu",
    threads: int | None = None,
    progress: Progress = None,
) -> Solution:
    """Solve A x = b, until the true residual has ``‖b − A x‖₂ ≤ max(rtol ‖b‖₂, atol)``.

    ``"auto"`` and ``"direct"`` do not depend on the units of the equations or of the unknowns: they also bring the
    residual of the equilibrated rows below `rtol`, and an estimate of x's relative error below 100 times that. Where
    rounding in far larger rows keeps the plain residual up, the scaled one decides.

    Parameters
    ----------
    A : array_like of shape (n, n), SciPy sparse matrix or array, or Tridiagonal
    b : array_like, shape (n,) or (n, k)
        Each column is solved for, with one set-up. `Solver` keeps that for later.
    method : str
        ``"jacobi"``, ``"gauss_seidel"``, ``"sor"``, ``"gradient_descent"``, ``"cg"``, ``"bicgstab"``, ``"gmres"``,
        ``"thomas"`` for a tridiagonal matrix, or ``"direct"`` for LU factors with refinement. ``"auto"`` picks from the
        structure and the cost, and goes on to sturdier methods if one is slow.
    preconditioner : {"auto", None, "jacobi", "amg"}
        For gradient descent, CG, Bi-CGSTAB and GMRES. ``"auto"`` means None when a method is named.
    x0 : array_like, shaped like b, optional
        The first iterate; zero by default.
    rtol, atol : float
    maxiter : int, optional
        The most iterations in all. By default a million, but a method that stalls gives up long before.
    omega : float, optional
        For ``"sor"``, between 0 and 2; 1.5 by default.
    restart : int, optional
        For ``"gmres"``: the iterations between restarts. By default 30, doubled wherever that is slow.
    device : str
        ``"cpu"``, ``"cuda[:N]"``, ``"opencl[:N]"`` or ``"emulator"``. Gauss-Seidel, SOR, multigrid and the direct
        methods run on the CPU only.
    threads : int, optional
        By default ``MOTES_NUM_THREADS``, ``OMP_NUM_THREADS`` or all cores. The result is the same for any number.
    progress : bool or callable, optional
        By default, a bar on long work in a terminal or notebook. A callable is given the fraction done.

    Returns
    -------
    Solution

    Raises
    ------
    motes.ConvergenceError
        If the tolerance is not met. It says why, and its ``solution`` holds the best iterate.

    Warns
    -----
    motes.AccuracyWarning
        If the residual is small and x may still be far off, as when A is badly scaled or singular.
    """
    settings = Settings.parse(method, preconditioner, rtol, atol, maxiter, omega, restart)
    compute, matrix = Compute.parse(device, threads), Matrix.parse(A)
    columns = Columns(matrix.order, b, x0)
    if columns.count != 1:
        solver = Solver(matrix, **settings._asdict(), device=device, threads=threads, progress=False)
        return columns.solve(solver._solve_natively, settings, compute, np.inf, progress)
    require_memory("the solver", settings.working_bytes(matrix.order, matrix.values.size, matrix.layout == "dense"))

    def native(right: Floats, start: Floats | None, on: abi.Compute, x: Floats, report: abi.SolveReport) -> None:
        library.call("linalg_solve", matrix.native(), right, start, settings.native(), on, x, report)

    return columns.solve(native, settings, compute, matrix.values.size if method == "thomas" else np.inf, progress)
