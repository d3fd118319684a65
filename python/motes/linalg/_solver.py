"""A solver that is set up once."""

from __future__ import annotations

import contextlib
import ctypes
import functools
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments
from .._arguments import Floats
from .._memory import require_memory
from .._native import library
from .._native.compute import Compute
from .._progress import Progress
from ._columns import Columns
from ._matrices import Matrix, doubles
from ._settings import Settings
from ._solution import Solution


class _Handle:
    """Owns a prepared system of the library. Every call that uses it holds this object."""

    def __init__(self) -> None:
        self.number = ctypes.c_int64()

    def call(self, name: str, *arguments: object) -> None:
        library.call(name, self.number.value, *arguments)

    def __del__(self) -> None:
        # In a forked process, or as the interpreter ends, there is nothing to free.
        with contextlib.suppress(Exception):
            if self.number.value:
                self.call("linalg_free")

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Solver cannot be pickled or deep-copied; make a new one from A where it is needed")


class Solver:
    """Solves many systems with one matrix, whose factors or multigrid levels are made once.

    It keeps its own copy of `A`, and frees its memory when it is dropped. Several threads may share it; their calls
    take turns.

    Parameters
    ----------
    A, method, preconditioner, rtol, atol, maxiter, omega, restart, device, threads, progress
        As for `solve`.
    """

    __module__ = "motes.linalg"

    def __init__(
        self,
        A: Any,
        *,
        method: str = "auto",
        preconditioner: str | None = "auto",
        rtol: float = 1e-8,
        atol: float = 0.0,
        maxiter: int | None = None,
        omega: float | None = None,
        restart: int | None = None,
        device: str = "cpu",
        threads: int | None = None,
        progress: Progress = None,
    ) -> None:
        settings = Settings.parse(method, preconditioner, rtol, atol, maxiter, omega, restart)
        compute, matrix, handle = Compute.parse(device, threads), Matrix.parse(A), _Handle()
        require_memory("the solver", 12 * matrix.values.size + settings.working_bytes(
            matrix.order, matrix.values.size, matrix.layout == "dense"))
        compute.call(lambda on: library.call("linalg_prepare", matrix.native(), settings.native(), on, handle.number),
                     np.inf, progress, "set-up")
        self._settings, self._compute, self._handle, self._progress = settings, compute, handle, progress
        self._order, self._entries = matrix.order, matrix.values.size

    @property
    def shape(self) -> tuple[int, int]:
        """(n, n)."""
        return self._order, self._order

    def solve(self, b: ArrayLike, x0: ArrayLike | None = None) -> Solution:
        """Solve A x = b, as `solve` does.

        Parameters
        ----------
        b : array_like, shape (n,) or (n, k)
        x0 : array_like, shaped like b, optional
        """
        columns = Columns(self._order, b, x0)
        return columns.solve(self._solve_natively, self._settings, self._compute, np.inf, self._progress)

    def as_preconditioner(self) -> Any:
        """The solver's approximate inverse of A as a SciPy ``LinearOperator``, for ``M=`` in SciPy's solvers.

        It is one multigrid cycle, the factors, or whatever else the method applies in an iteration: a fixed linear
        map, which is symmetric if A is. A named method with no preconditioner gives the identity. SciPy's
        ``bicg`` needs the transpose, which SOR lacks, and multigrid too unless A is symmetric.
        """
        try:
            from scipy.sparse.linalg import LinearOperator
        except ImportError:
            raise ImportError("as_preconditioner needs SciPy: pip install scipy") from None
        self._precondition(0, np.zeros(self._order), np.inf)
        return LinearOperator(self.shape, functools.partial(self._precondition, 0), dtype=np.float64,
                              rmatvec=functools.partial(self._precondition, 1))

    def _solve_natively(self, *arguments: object) -> None:
        self._handle.call("linalg_solve_prepared", *arguments)

    def _precondition(self, transposed: int, vector: Any, work: float | None = None) -> Any:
        if np.iscomplexobj(vector):
            return self._precondition(transposed, vector.real) + 1j * self._precondition(transposed, vector.imag)
        r = doubles("the vector", _arguments.real_array("the vector", vector, (self._order,), (self._order, 1)))
        z: Floats = np.empty(r.shape)
        self._compute.call(lambda on: self._handle.call("linalg_precondition", transposed, r, on, z),
                           work or (np.inf if transposed else self._entries / 10), False, "precondition")
        return z

    def __repr__(self) -> str:
        return f"<linalg.Solver: {self._order:,} unknowns, method {self._settings.method!r}>"
