"""A call that computes a field on a cloud, beside the true field."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

import motes

from .scoring import Outcome
from .separations import Floats

# An error is known well enough if it is this many times the uncertainty of the truth.
_LEAST_MARGIN = 2

# A difference below this share of the truth may be rounding, and is never judged.
_ROUNDING = 3e-8

_WARNINGS = motes.AccuracyWarning, motes.PrecisionWarning, motes.CompatibilityWarning

# Motes raises a ValueError for a cloud whose stencils fit no polynomial.
_FAILURES = motes.ConvergenceError, motes.SimulationError, ValueError


@dataclass(frozen=True)
class Case:
    description: str
    solver: Callable[..., Any]
    arguments: dict[str, Any]
    truth: Floats  # It is shaped like the result's u.
    uncertainty: float = 0.0  # Of the truth, relative to its largest size.

    def solve(self, **changes: Any) -> Any:
        """Make the call, with any of its arguments changed."""
        return self.solver(**{**self.arguments, "threads": 1, **changes})

    def true_error(self, result: Any) -> float:
        errors = np.abs(result.u - self.truth)

        # A run's first state is given, and after a sudden start it has no one true value at the walls.
        largest = (errors[1:] if errors.ndim == 2 else errors).max()
        return float(largest / np.abs(self.truth).max()) if np.isfinite(largest) else np.inf

    def outcome(self, **changes: Any) -> Outcome | None:
        """Try the case. Return None if the answer is so good that this truth cannot measure its error."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                result = self.solve(**changes)
            except _FAILURES as failure:
                return Outcome(self.description, np.inf, None, f"{type(failure).__name__}: {failure}")
        texts = [str(each.message) for each in caught if issubclass(each.category, _WARNINGS)]
        error = self.true_error(result)
        if self.uncertainty > _ROUNDING and error < _LEAST_MARGIN * self.uncertainty:
            return None
        return Outcome(self.description, error, result.error, texts[0] if texts else None)


def draw_order(random: np.random.Generator) -> int:
    return int(random.choice([2, 4, 6], p=[0.5, 0.33, 0.17]))
