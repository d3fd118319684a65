"""What all systems of an ensemble share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .. import _arguments
from .._arguments import must_be
from .._native import abi


@dataclass(frozen=True)
class Settings:
    integrator: str
    tol: float | None
    G: float
    megno: bool
    megno_limit: float | None

    @staticmethod
    def parse(integrator: Any, tol: Any, G: Any, megno: Any, megno_limit: Any) -> Settings:
        megno = _arguments.flag("megno", megno)
        if tol is not None and not 1e-16 <= (tol := _arguments.real("tol", tol)) <= 1e-3:
            raise ValueError(must_be("tol", "from 1e-16 to 0.001", tol))
        if megno_limit is not None and (megno_limit := _arguments.real("megno_limit", megno_limit)) <= 2:
            raise ValueError(must_be("megno_limit", "above 2, the MEGNO of a regular orbit", megno_limit))
        return Settings(_arguments.choice("integrator", integrator, abi.ENSEMBLE_METHODS), tol,
                        _arguments.positive("G", G), bool(megno) or megno_limit is not None, megno_limit)
