"""Whether a map's estimated error calls for a warning, and the words of that warning."""

from __future__ import annotations

import math

from .._errors import MOST_QUIET_ERROR
from ._settings import Settings
from ._system import System

# The default tolerance is never looser than this in double precision.
_USUAL_TOL = 1e-9

# A tolerance this tight is trusted wherever double precision can follow the motion.
_TIGHT_TOL = 1e-15


def is_well_known(settings: Settings) -> bool:
    """The classic scene in fixed steps is drawn for its picture, which is known to be mostly integration error."""
    return settings.integrator != "adaptive" and settings.system == System()


def is_too_large(error: float | None) -> bool:
    """Whether an error is above the limit, or unknown although the result was checked."""
    return error is not None and (math.isnan(error) or error > MOST_QUIET_ERROR)


def complaint(settings: Settings, error: float | None) -> str | None:
    """The text of the warning for a result with this error, if it should have one."""
    if error is None or not is_too_large(error) or is_well_known(settings):
        return None
    if math.isnan(error):
        return ("the error of the divergence times is unknown, since no pixel could be computed again finely enough in "
                f"the time that a check may take. They may be wrong if {_cause_and_remedy(settings)}")
    return (f"about {error:.0%} of the divergence times are off by more than 5%, probably because "
            f"{_cause_and_remedy(settings)}")


def is_usually_right(settings: Settings) -> bool:
    """Whether these settings need no warning merely because the error is unknown."""
    return settings.integrator == "adaptive" and settings.precision == "double" and not _is_loose(settings)


def _is_loose(settings: Settings) -> bool:
    return settings.tol is not None and settings.tol > _USUAL_TOL


def _cause_and_remedy(settings: Settings) -> str:
    is_double = settings.precision == "double"
    rounding = f"the motion amplifies the rounding of {settings.precision} precision"
    if settings.integrator != "adaptive":
        cause = f"{settings.integrator}'s fixed step of dt={settings.dt:g} is too long for the closest passes or orbits"
        if is_double:
            return f"{cause}; use integrator='adaptive'"
        return f"{cause}, or {rounding}; use integrator='adaptive' and precision='double'"
    if is_double:
        tolerance = "the default tolerance" if settings.tol is None else f"tol={settings.tol:g}"
        remedy = f"leave tol out, or use tol={_TIGHT_TOL:g}" if _is_loose(settings) else f"use tol={_TIGHT_TOL:g}"
        return f"{tolerance} is too loose for motion this sensitive; {remedy}"
    if _is_loose(settings):
        return f"tol={settings.tol:g} is too loose, or {rounding}; leave tol out, and use precision='double'"
    return f"{rounding}; use precision='double'"
