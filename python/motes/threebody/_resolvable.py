"""Whether a precision can resolve a map's pixel spacing and shift, or the positions of a trajectory."""

from __future__ import annotations

import numpy as np

from .. import _errors
from .._arguments import Floats
from ._settings import Grid, Settings, quantity

# As shares of the system's size. Below the first, neighbouring pixels start from all but the same state. Below the
# second, the rounding that a run gathers rivals the shift: on a zoom into the classic map, about half of the single
# or mixed counts are off by more than 1% there. Double's is the same multiple of its last place as single's.
_LEAST_SPACING = {"double": 2.0**-51, "mixed": 2.0**-30, "single": 2.0**-22}
_LEAST_SHIFT = {"double": 2.0**-45, "mixed": 2.0**-23, "single": 2.0**-16}


def unresolved(settings: Settings, corners: Floats, grid: Grid | None = None, is_measured: bool = False) -> str | None:
    """What is too small, if anything, for pixels within the rows of ``corners``.

    ``is_measured`` says that the estimate of the error decides whether a small shift has done harm.
    """
    systems = [settings.system_at(corner) for corner in corners]
    with np.errstate(over="ignore"):
        # The kernels hold positions and velocities relative to one of the bodies.
        size = {"position": max(np.ptp(system.positions, axis=0).max() for system in systems),
                "velocity": max(np.ptp(system.velocities, axis=0).max() for system in systems),
                "mass": max(system.masses.max() for system in systems)}
    precision = settings.precision

    # The estimate is computed in double precision, so it says nothing of a shift that is too small even for that.
    is_measured = is_measured and abs(settings.shift) >= _LEAST_SHIFT["double"] * size["position"]
    needs = [] if is_measured else [("the shift", abs(settings.shift), _LEAST_SHIFT[precision] * size["position"])]
    for axis, (low, high), count in zip(settings.axes, grid.ranges, grid.resolution) if grid else ():
        least = max(_LEAST_SPACING[precision] * size[quantity(axis)],
                    _LEAST_SPACING["double"] * max(abs(low), abs(high)))
        needs.append((f"the pixel spacing along {axis}", abs(high - low) / count if count > 1 else 0, least))
    problems = [f"{what} is {value:.2g}, but {precision} precision resolves only about {least:.2g} in this scene"
                for what, value, least in needs if 0 < value < least]
    return "; ".join(problems) or None


def warn(problem: str | None, precision: str) -> None:
    if problem:
        advice = "" if precision == "double" else "; use precision='double'"
        _errors.warn(f"{problem}, so the counts will show rounding{advice}", _errors.PrecisionWarning)


def warn_of_a_tight_pair(positions: Floats) -> None:
    """Each body is placed from the centre of mass, and so only to the rounding of the longest side."""
    with np.errstate(over="ignore"):
        sides = np.abs(positions - np.roll(positions, 1, axis=1)).max(axis=(0, 2))
    if 0 < sides.min() < 1e-10 * sides.max():
        _errors.warn(f"two bodies stay within {sides.min():.2g} of each other in a system {sides.max():.2g} wide, so "
                     "their positions show rounding; use motes.nbody.simulate", _errors.PrecisionWarning)
