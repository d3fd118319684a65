"""Differential equations that several test modules share."""

import numpy as np
import pytest

each_integrator = pytest.mark.parametrize("integrator", ["taylor", "dop853"])


def oscillator(t, y, frequency):
    return y[1], -frequency**2 * y[0]


def driven_pendulum(t, y, damping):
    return y[1], -np.sin(y[0]) - damping * y[1] + 0.3 * np.cos(t) * np.exp(-y[1]**2)


def lorenz(t, state, rho):
    x, y, z = state
    return 10 * (y - x), x * (rho - z) - y, x * y - 8 / 3 * z


def has_flipped(t, y, damping):
    return np.pi**2 - y[0]**2


# These use every feature. Some of them flip over and stop, at many different times.
PENDULUMS = dict(f=driven_pendulum, y0=np.random.default_rng(0).uniform(-2, 2, (9, 1, 2)), t_end=np.linspace(5, 8, 7),
                 args=(np.linspace(0, 0.3, 7),), times=np.linspace(0, 8, 5), stop=has_flipped, lyapunov=True)


def same_solutions(found, expected, tolerance=0):
    assert found._arrays().keys() == expected._arrays().keys()
    for name, values in expected._arrays().items():
        np.testing.assert_allclose(found._arrays()[name], values, tolerance, tolerance, err_msg=name)
