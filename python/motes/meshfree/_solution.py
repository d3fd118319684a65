"""The result of a meshfree solve."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _arguments
from .._arguments import Field, Floats, PathLike
from .._native.compute import Compute
from .._output import vtk
from .._storage import CheckedResult, frozen, stored_array
from .._views import ArrayMixin
from ..linalg._settings import OUTCOME, describe
from ._error_field import ERROR_LABEL, audit_differences, required_errors, restored_errors
from ._integrals import SolutionIntegrals
from ._interpolation import interpolate
from ._problem import Problem, import_sparse
from ._system import assemble

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OUTCOME = *OUTCOME, "incompatibility"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Solution(CheckedResult, ArrayMixin, kind="meshfree.Solution"):
    """What `solve_poisson` returns. ``np.asarray`` gives `u`.

    Attributes
    ----------
    u : ndarray, shape (n,)
    h : ndarray, shape (n,)
        The radius of each point's stencil.
    residuals, iterations, method, preconditioner, converged
        Of the linear solve, as in `motes.linalg.Solution`.
    incompatibility : float
        Where only Neumann conditions hold, the share of the data that has no solution; 0 if they are compatible.
    error : float or None
        The estimate of the largest error of `u`, relative to the largest magnitude in `u`. It is None with
        ``check=False``. ``plot(error=True)`` shows where the error lies.
    """

    u: Floats
    h: Floats
    residuals: Floats
    iterations: int
    method: str
    preconditioner: str | None
    converged: bool
    incompatibility: float
    _shifts: Floats
    _problem: Problem
    _keywords: dict[str, Any]
    _threads: int | None = None
    _seconds: dict[str, float] = dataclasses.field(default_factory=dict)
    _errors: Floats | None = None

    @property
    def points(self) -> Floats:
        """The cloud, shape (n, 2) or (n, 3)."""
        return frozen(self._problem.points)

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments that `solve_poisson` was given, but for ``c`` and ``k``."""
        return {**self._keywords, "h": self._problem.h, "order": self._problem.order}

    @functools.cached_property
    def gradient(self) -> Floats:
        """∇u at each point, shaped like `points`."""
        return frozen(interpolate(self._problem, self.u, self.h, self._threads, self.points)[1])

    @property
    def matrix(self) -> Any:
        """The assembled system's matrix in SciPy's CSR form, assembled again when first asked for."""
        return self._system[0]

    @property
    def rhs(self) -> Floats:
        """Its right-hand side: ``matrix @ u`` is this, to the solver's tolerance."""
        return self._system[1]

    def at(self, points: ArrayLike, *, outside: float | None = None) -> Floats:
        """u at other points, from a polynomial of the solve's order fitted to the nearest values.

        Parameters
        ----------
        points : array_like, shape (m, d) or (d,)
        outside : float, optional
            The value, such as NaN, for a point more than about a spacing outside the cloud. By default that is a
            ``ValueError``.

        Returns
        -------
        ndarray, shape (m,) or ()
        """
        return self._interpolate(points, outside)[0]

    def gradient_at(self, points: ArrayLike, *, outside: float | None = None) -> Floats:
        """∇u at other points, shaped like them. The arguments are those of `at`."""
        return self._interpolate(points, outside)[1]

    def flux(self, where: str | Field) -> float:
        """The integral of k ∂u/∂n over a part of the boundary, with the outward normal. This needs a `Cloud`.

        If u is a temperature, this is the heat that flows in. The fluxes through all parts add up to the integral of
        ``f - c u``.

        Parameters
        ----------
        where : str, array_like or callable
            The name of one of the cloud's parts, such as ``"left"``. Otherwise a mask, indices, or a function of
            x, y[, z] that gives a mask. The part is the stretch of the boundary between these points. Interior points
            are ignored.

        Warns
        -----
        motes.AccuracyWarning
            If the flux may be more than 2% off, or `where` selects no stretch of the boundary.
        """
        flux = self._integrals.flux(where)
        audit_differences(self.u, self._errors)
        return flux

    def integral(self) -> float:
        """The integral of u over the domain. This needs a `Cloud`."""
        return self._integrals.integral()

    def plot(self, ax: Axes | None = None, *, values: Field | None = None, label: str = "u",
             error: bool = False) -> Axes:
        """Draw u, and return the axes. For a cloud in space, ``ax`` must have ``projection="3d"``.

        Parameters
        ----------
        ax : matplotlib axes, optional
        values : array_like of shape (n,), or callable, optional
            Something else to draw on the cloud.
        label : str
            Of the colour bar.
        error : bool
            Draw the estimated size of the error instead, which shows where to refine the cloud. A ring marks the
            largest. In space, only the points with at least a quarter of that error are drawn.
        """
        from ._error_plot import ErrorPlot
        from ._plots import FieldPlot

        if _arguments.flag("error", error):
            if values is not None:
                raise TypeError("give values or error=True, but not both")
            errors = required_errors(self._errors)
            return ErrorPlot(self._problem, self.h, errors, ERROR_LABEL if label == "u" else label).plot(ax)
        shown = self.u if values is None else _arguments.sample("values", values, self.points)
        return FieldPlot.of(self._problem, self.h, shown[None], label).plot(ax)

    def to_vtk(self, path: PathLike) -> Path:
        """Write the points with u and its gradient to a ``.vtu`` or ``.vtk`` file. This needs meshio."""
        gradient = np.pad(self.gradient, [(0, 0), (0, 3 - self.points.shape[1])])
        return vtk.write(path, self.points, {"u": self.u, "gradient": gradient, "h": self.h})

    def _values(self) -> Floats:
        return self.u

    def __repr__(self) -> str:
        solver = describe(self.method, self.preconditioner)
        return (f"<meshfree.Solution: {len(self.u):,} points in {self.points.shape[1]}D, {solver}, "
                f"{self.iterations:,} iterations{'' if self.converged else ', not converged'}{self._describe_error()}>")

    @functools.cached_property
    def _system(self) -> tuple[Any, Floats]:
        sparse = import_sparse("the assembled system")
        problem, count = dataclasses.replace(self._problem, f=self._problem.f - self._shifts), len(self.u)
        matrix, rhs = assemble(problem, Compute("cpu", self._threads))
        return sparse.csr_matrix((matrix.values, matrix.columns, matrix.offsets), (count, count)), frozen(rhs)

    @functools.cached_property
    def _integrals(self) -> SolutionIntegrals:
        return SolutionIntegrals(self._problem, self.u, self.h, self._threads)

    def _interpolate(self, points: ArrayLike, outside: float | None) -> tuple[Floats, Floats]:
        return interpolate(self._problem, self.u, self.h, self._threads, points, outside)

    def _arrays(self) -> dict[str, NDArray[Any]]:
        return {**super()._arrays(), **self._problem.arrays()}

    def _stored_settings(self) -> dict[str, Any]:
        return {**self.settings, "outcome": {name: getattr(self, name) for name in _OUTCOME}}

    @classmethod
    def _restore(cls, settings: dict[str, Any], arrays: Mapping[str, Any]) -> Solution:
        problem = Problem.restore(arrays, settings.pop("h"), settings.pop("order", 2))
        outcome = settings.pop("outcome")
        u, h, shifts = (stored_array(arrays, name, np.float64, problem.f.shape) for name in ("u", "h", "shifts"))
        return cls(u, h, stored_array(arrays, "residuals", np.float64, (len(arrays["residuals"]),)),
                   **{name: outcome[name] for name in _OUTCOME}, _shifts=shifts, _problem=problem, _keywords=settings,
                   _errors=restored_errors(arrays, len(u)))
