"""``motes demo pendulum``."""

from __future__ import annotations

import argparse
from typing import Any

import numpy as np

from .. import _demos
from ._divergence import divergence_times

_GRAVITY = 9.81


def double_pendulum(t: Any, y: Any) -> tuple[Any, ...]:
    """Two unit masses hang on rods of unit length. The state is the rods' angles from the vertical, and their rates."""
    upper, lower, upper_rate, lower_rate = y
    sine = np.sin(upper - lower)
    cosine = np.cos(upper - lower)
    upper_torque = -sine * lower_rate**2 - 2 * _GRAVITY * np.sin(upper)
    lower_torque = sine * upper_rate**2 - _GRAVITY * np.sin(lower)

    # The mass matrix is [[2, cosine], [cosine, 1]].
    upper_acceleration = (upper_torque - cosine * lower_torque) / (2 - cosine**2)
    return upper_rate, lower_rate, upper_acceleration, lower_torque - cosine * upper_acceleration


def add(parser: argparse.ArgumentParser) -> None:
    _demos.add_map_flags(parser, "pendulum", 350)
    parser.set_defaults(run=_run)


def _run(options: argparse.Namespace) -> None:
    angles = _demos.centres(-np.pi, np.pi, options)
    with _demos.picture(options.output, (8, 6.8)) as figure:
        at_rest = np.stack(np.broadcast_arrays(angles, angles[:, None], 0, 0), axis=-1)
        result = divergence_times(double_pendulum, at_rest, t_end=20, shift=[1e-4, 1e-4, 0, 0], threshold=1, tol=1e-9,
                                  device=options.device, threads=options.threads)
        print(result)
        ax = result.plot(angles, angles, figure.add_subplot())
        ax.set(xlabel="the upper rod's angle at the start", ylabel="the lower rod's angle at the start", aspect="equal")
        figure.suptitle("How soon a double pendulum parts from its twin: dark is regular")
