"""The estimated error at each point, which the results of a checked call hold."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arguments import Floats
from .._errors import MOST_QUIET_ERROR, warn
from .._storage import stored_array

ERROR_LABEL = "error of u, relative to the largest |u|"

# An error below this share may be the solver's tolerance.
_NEGLIGIBLE_ERROR = 1e-6

# A flux is in doubt if the differences of u are off by this share. Less is common at a corner, and does no harm.
_MOST_ERROR_OF_DIFFERENCES = 0.05


def restored_errors(arrays: Mapping[str, Any], count: int) -> Floats | None:
    """A file that was saved without an estimate has none."""
    return stored_array(arrays, "errors", np.float64, (count,)) if "errors" in arrays else None


def audit_differences(u: Floats, errors: Floats | None) -> None:
    """A flux depends on the differences of u alone. A large constant in u, such as 300 K, can hide their error."""
    # The solve itself has warned of an error above the quiet ones.
    if errors is None or not _NEGLIGIBLE_ERROR < errors.max() <= MOST_QUIET_ERROR:
        return
    error = np.ptp(errors) * np.abs(u).max()
    if error > _MOST_ERROR_OF_DIFFERENCES * np.ptp(u):
        warn(f"the flux may be far off, because u is off by about {error:.2g} and varies by only {np.ptp(u):.2g}; "
             "refine the cloud where plot(error=True) shows the error")


def required_errors(errors: Floats | None) -> Floats:
    if errors is None:
        raise ValueError("this result has no estimate of its error to draw; compute it to the end with check=True")
    return errors
