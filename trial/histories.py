"""The ways in which sources and walls are switched on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import exprel

from .scoring import log_uniform
from .separations import Floats
from .statements import History

# A rate times a time below this size is taken as zero. A formula that divides by the rate would lose more digits.
_TINY = 1e-7


@dataclass(frozen=True)
class Switching:
    """A history, and the solution of a' + λ a = history from a = 0 as a function of λ and the time."""

    description: str
    history: History
    response: Callable[[Floats, float], Floats]
    is_sudden: bool = False  # The data are then constant, and are given without the time.


def draw_switching(random: np.random.Generator, duration: float) -> Switching:
    kind = random.choice(["sudden", "ramp", "sine"], p=[0.55, 0.3, 0.15])
    if kind == "sudden":
        return Switching("sudden start", lambda time: float(time > 0), _step_response, is_sudden=True)
    if kind == "ramp":
        rise = duration * log_uniform(random, 0.03, 1.5)
        return Switching(
            f"ramp over {rise:.2g}", lambda time: min(time / rise, 1),
            lambda rates, time: (_ramp_response(rates, time) - _ramp_response(rates, max(time - rise, 0))) / rise)
    frequency = log_uniform(random, 1, 20) / duration
    return Switching(f"sine of frequency {frequency:.2g}", lambda time: float(np.sin(frequency * time)),
                     partial(_sine_response, frequency))


def _sine_response(frequency: float, rates: Floats, time: float) -> Floats:
    return np.asarray(np.imag((np.exp(1j * frequency * time) - np.exp(-rates * time)) / (rates + 1j * frequency)))


def _step_response(rates: Floats, time: float) -> Floats:
    return np.asarray(time * exprel(-rates * time))


def _ramp_response(rates: Floats, time: float) -> Floats:
    """Solve a' + λ a = t."""
    is_slow = np.abs(rates * time) < _TINY
    lagging = (time - _step_response(rates, time)) / np.where(is_slow, 1, rates)
    return np.asarray(np.where(is_slow, time ** 2 / 2, lagging))
