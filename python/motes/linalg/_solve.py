"""A x = b."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments
from .._errors import ConvergenceError
from .._memory import require_memory
from .._native import abi, library
from .._native.compute import Compute
from .._progress import Progress
from ._matrices import Matrix, doubles
from ._settings import Report, Solver
from ._solution import Solution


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

    Parameters
    ----------
    A : array_like of shape (n, n), SciPy sparse matrix or array, or Tridiagonal
    b : array_like, shape (n,) or (n, 1)
    method : str
        ``"jacobi"``, ``"gauss_seidel"``, ``"sor"``, ``"gradient_descent"``, ``"cg"``, ``"bicgstab"``, ``"gmres"``, or
        ``"thomas"`` for a tridiagonal matrix. ``"auto"`` picks from the structure, and goes on to sturdier methods
        if one stalls.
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
        ``"cpu"``, ``"cuda[:N]"``, ``"opencl[:N]"`` or ``"emulator"``. Gauss-Seidel, SOR, Thomas and multigrid run on
        the CPU only.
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
    """
    solver = Solver.parse(method, preconditioner, rtol, atol, maxiter, omega, restart)
    compute, matrix = Compute.parse(device, threads), Matrix.parse(A)
    shapes = (matrix.order,), (matrix.order, 1)
    right = doubles("b", _arguments.real_array("b", b, *shapes))
    start = None if x0 is None else doubles("x0", _arguments.real_array("x0", x0, *shapes))
    require_memory("the solver", solver.working_bytes(matrix.order, matrix.values.size, matrix.layout == "dense"))
    x, report = np.empty(right.shape), Report(solver)

    def call(on: abi.Compute) -> None:
        library.call("linalg_solve", matrix.native(), right, start, solver.native(), on, x, report.native)

    def found(converged: bool) -> Solution:
        return Solution(x, report.residuals, **report.outcome, converged=converged, _keywords=solver._asdict())

    try:
        compute.call(call, matrix.values.size * (1 if solver.method == "thomas" else np.inf), progress, "solve")
    except ConvergenceError as error:
        error.solution = found(False)
        raise
    return found(True)
