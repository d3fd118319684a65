"""The heat equation's own solution on a rod, as a Fourier series through the values at the nodes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from .._arguments import Floats


def solutions(u0: Floats, boundary: Sequence[float | str], fourier_numbers: Iterable[float]) -> Iterator[Floats]:
    """Yield u at each of the times, which are given as κ·t/dx²."""
    steady = _steady_state(len(u0), boundary)
    period = _mirrored(u0 - steady, boundary)
    amplitudes = np.fft.rfft(period)
    angles = 2 * np.pi * np.arange(len(amplitudes)) / len(period)
    for fourier_number in fourier_numbers:
        decayed = amplitudes * np.exp(-fourier_number * angles**2)
        yield steady + np.fft.irfft(decayed, len(period))[:len(u0)]


def _steady_state(count: int, boundary: Sequence[float | str]) -> Floats:
    """A straight line that meets the conditions at both ends."""
    values = [end for end in boundary if not isinstance(end, str)] or [0.0]
    return np.linspace(values[0], values[-1], count + 2, dtype=np.float64)[1:-1]


def _mirrored(u: Floats, boundary: Sequence[float | str]) -> Floats:
    """Continue u to the right by its mirror images, until it repeats. A fixed end must have the value zero."""
    left, right = boundary
    left_sign, left_node = _mirror(left)
    right_sign, right_node = _mirror(right)
    there_and_back: Floats = np.concatenate([u, right_node, right_sign * u[::-1], left_node])
    if left_sign == right_sign:
        return there_and_back
    return np.concatenate([there_and_back, -there_and_back])


def _mirror(end: float | str) -> tuple[int, Floats]:
    """The sign of an end's mirror image, and the nodes that lie on the mirror itself."""
    return (1, np.zeros(0)) if end == "insulated" else (-1, np.zeros(1))
