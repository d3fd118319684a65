"""The estimated error at each point, which the results of a checked call hold."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arguments import Floats
from .._storage import stored_array

ERROR_LABEL = "error of u, relative to the largest |u|"


def restored_errors(arrays: Mapping[str, Any], count: int) -> Floats | None:
    """A file that was saved without an estimate has none."""
    return stored_array(arrays, "errors", np.float64, (count,)) if "errors" in arrays else None


def required_errors(errors: Floats | None) -> Floats:
    if errors is None:
        raise ValueError("this result has no estimate of its error to draw; compute it to the end with check=True")
    return errors
