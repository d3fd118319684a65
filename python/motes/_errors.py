"""The exceptions and warnings of Motes."""

import os
import sys
import warnings
from types import FrameType
from typing import Any

# A result warns if its estimated error is above this share. Finding.MostQuietError is the same limit in the library.
MOST_QUIET_ERROR = 0.02


class DeviceError(RuntimeError):
    """The chosen device is absent or cannot do the job. Motes never falls back to another."""

    __module__ = "motes"


class TooLargeError(MemoryError, ValueError):
    """The call would not fit in memory. Where its size is known beforehand, this is raised before any work starts."""

    __module__ = "motes"


class SimulationError(RuntimeError):
    """A run in time could not go on. The message gives the step and the likely cause.

    Attributes
    ----------
    partial
        The run so far, of the type that the call would have returned.
    """

    __module__ = "motes"
    partial: Any = None


class ConvergenceError(RuntimeError):
    """A solve did not meet its tolerance. The message says why, and what to try.

    Attributes
    ----------
    solution
        The best iterate; ``np.asarray`` gives its values. From `linalg.solve` and `meshfree.solve_poisson`, it is of
        the type that the call would have returned.
    partial
        From `heat.simulate`, the run so far.
    """

    __module__ = "motes"
    solution: Any = None
    partial: Any = None


class AccuracyWarning(UserWarning):
    """The result may be far from the right one. The message names the cause and the remedy."""

    __module__ = "motes"


class PrecisionWarning(UserWarning):
    """The settings ask for more detail than the precision can resolve."""

    __module__ = "motes"


class CompatibilityWarning(UserWarning):
    """A problem with only Neumann conditions has no solution, as its sources do not balance its fluxes."""

    __module__ = "motes"


def warn(text: str, category: type[Warning] = AccuracyWarning) -> None:
    """Issue a warning at the line that called into Motes, however deep within it this is."""
    frame: FrameType | None = sys._getframe()
    level = caller = 1
    while frame is not None:
        level += 1
        if frame.f_code.co_filename.startswith(os.path.dirname(__file__) + os.sep):
            caller = level
        elif frame.f_globals.get("__name__") not in ("contextlib", "functools"):
            break
        frame = frame.f_back
    warnings.warn(text, category, stacklevel=caller)
