"""The outcome of one random problem, and the shares by which many outcomes are judged."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

import motes

Result = TypeVar("Result")

# An answer is wrong if its true error is above the first number, and right if it is below the second.
WRONG, RIGHT = 0.05, 0.005

# An estimate is judged only where the true error lies between these two.
LEAST_JUDGED, MOST_JUDGED = 1e-7, 0.3

# A good estimate is within this factor of the true error.
GOOD_FACTOR = 5


@dataclass(frozen=True)
class Outcome:
    """What one call has given, beside the truth."""

    description: str
    true_error: float
    estimate: float | None
    warning: str | None

    @property
    def is_silent(self) -> bool:
        return self.true_error > WRONG and self.warning is None

    @property
    def is_false_alarm(self) -> bool:
        return self.true_error < RIGHT and self.warning is not None

    @property
    def is_judged(self) -> bool:
        return LEAST_JUDGED <= self.true_error <= MOST_JUDGED

    @property
    def is_well_estimated(self) -> bool:
        return self.estimate is not None and 1 / GOOD_FACTOR <= self.estimate / self.true_error <= GOOD_FACTOR


@dataclass(frozen=True)
class Shares:
    """The shares of a set of outcomes. Each is a number from 0 to 1."""

    wrong: float  # Of all cases.
    silent: float  # Of all cases.
    false_alarms: float  # Of the right cases.
    well_estimated: float  # Of the cases whose estimate is judged.

    @staticmethod
    def of(outcomes: Sequence[Outcome]) -> Shares:
        return Shares(
            wrong=_share([outcome.true_error > WRONG for outcome in outcomes]),
            silent=_share([outcome.is_silent for outcome in outcomes]),
            false_alarms=_share([outcome.is_false_alarm for outcome in outcomes if outcome.true_error < RIGHT]),
            well_estimated=_share([outcome.is_well_estimated for outcome in outcomes if outcome.is_judged]))


def with_warning(call: Callable[[], Result]) -> tuple[Result, str | None]:
    """Make a call, and return its result with the text of its first warning of accuracy or precision."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    kinds = motes.AccuracyWarning, motes.PrecisionWarning
    texts = [str(each.message) for each in caught if issubclass(each.category, kinds)]
    return result, texts[0] if texts else None


def log_uniform(random: np.random.Generator, low: float, high: float) -> float:
    """Draw a number whose logarithm is evenly distributed."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _share(marks: Sequence[bool]) -> float:
    return sum(marks) / len(marks) if marks else float("nan")
