"""What all systems of a call share, beside their equations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .. import _arguments
from .._native import abi

_LEAST_TOL = 1e-16
_MOST_TOL = 0.1


@dataclass(frozen=True)
class Settings:
    integrator: str
    tol: float
    lyapunov: bool

    @staticmethod
    def parse(integrator: Any, tol: Any, lyapunov: Any) -> Settings:
        tol = _arguments.real("tol", tol)
        if not _LEAST_TOL <= tol <= _MOST_TOL:
            raise ValueError(_arguments.must_be("tol", f"from {_LEAST_TOL} to {_MOST_TOL}", tol))
        return Settings(_arguments.choice("integrator", integrator, abi.ODE_METHODS), tol,
                        _arguments.flag("lyapunov", lyapunov))
