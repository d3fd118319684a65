"""The true error of a few bodies or vortices."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# A truth is trusted if a second computation of it agrees this well. Chaos fails that test.
MOST_DOUBT = 1e-8


def separation_error(found: Floats, true: Floats) -> float:
    """The largest error in the separation of two bodies, relative to that separation."""
    first, second = np.triu_indices(len(true), 1)
    separations = true[second] - true[first]
    misses = found[second] - found[first] - separations
    return float((np.linalg.norm(misses, axis=1) / np.linalg.norm(separations, axis=1)).max())
