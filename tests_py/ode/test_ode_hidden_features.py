"""Features that lie between the samples of a long step, and that an integrator must find all the same."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import motes
from motes import ode
from tests_py.helpers.equations import each_integrator

pytestmark = [pytest.mark.numerical, each_integrator]

# Each pulse is a function of its scaled time, and comes with its integral.
PULSES = {
    "parabola": (lambda s: np.maximum(1 - s * s, 0), 4 / 3),
    "two tanh": (lambda s: np.tanh(s + 1) - np.tanh(s - 1), 4),
    "algebraic": (lambda s: 1 / (1 + s**4)**2, 3 * np.pi / 32**0.5),
    "power of two": (lambda s: 2**(-s * s), (np.pi / np.log(2))**0.5),
    "faint Gaussian": (lambda s: np.exp(40) * np.exp(-40 - s * s), np.pi**0.5),
    "beside an exponential": (lambda s: 1 / (s**4 + np.exp(0 * s))**2, 3 * np.pi / 32**0.5),
}


@pytest.mark.parametrize("shape", PULSES)
def test_a_pulse_of_any_width_is_found_at_any_time(shape, integrator):
    pulse, area = PULSES[shape]
    random = np.random.default_rng(0)
    centres = random.uniform(20, 80, 200)
    widths = 10**random.uniform(-4, -1, 200)
    result = ode.simulate(lambda t, y, centre, width: pulse((t - centre) / width) / width, [1], t_end=100,
                          args=(centres, widths), integrator=integrator)
    np.testing.assert_allclose(result.y[:, 0], 1 + area, rtol=1e-7)


def test_a_reaction_that_runs_only_during_a_spike_of_temperature(integrator):
    def rate(t):
        return 1e13 * np.exp(-3e4 / (300 + 700 / (1 + (t - 500)**2)))

    result = ode.simulate(lambda t, y: -rate(t) * y, [1], t_end=1000, integrator=integrator)
    assert result.y[0] == pytest.approx(np.exp(-quad(rate, 495, 505, points=[500], epsabs=1e-13)[0]), rel=1e-8)


@pytest.mark.parametrize("power", [50, 200])
def test_a_train_of_pulses_that_is_a_high_power_of_a_sine(power, integrator):
    result = ode.simulate(lambda t, y: np.sin(t)**power, [1], t_end=100 * np.pi, integrator=integrator)
    assert result.y[0] == pytest.approx(1 + 100 * np.pi * math.comb(power, power // 2) / 2**power, rel=1e-7)


def test_a_fast_oscillator_that_is_switched_on_late(integrator):
    """A step across the switch ends at an absurd state, whose rounding error must excuse nothing."""
    frequency = 1e8
    switched_on = np.linspace(0.01, 0.99, 99)
    result = ode.simulate(lambda t, y, start: (frequency * y[1], frequency * ((t > start) - y[0])), [0, 0], t_end=1,
                          args=(switched_on,), stop=lambda t, y, start: y[0] - 1, integrator=integrator)
    np.testing.assert_allclose(result.y, 1, rtol=1e-6)


def test_the_first_zero_of_a_stop_that_oscillates_faster_than_the_state(integrator):
    heights = np.linspace(50, 90, 40)
    result = ode.simulate(lambda t, y: -1, heights[:, None], t_end=1000, stop=lambda t, y: y[0] - np.sin(3 * t),
                          integrator=integrator)
    for height, time in zip(heights, result.time):
        times = np.linspace(height - 1.01, height + 1.01, 20_001)
        first = np.argmax(height - times <= np.sin(3 * times))
        exact = brentq(lambda t: height - t - np.sin(3 * t), times[first - 1], times[first], xtol=1e-13)
        assert time == pytest.approx(exact, rel=1e-12)


def test_a_stop_that_is_nan_at_the_start_fails(integrator):
    with pytest.warns(motes.AccuracyWarning, match="NaN"):
        result = ode.simulate(lambda t, y: 1, [-1], t_end=5, stop=lambda t, y: np.log(y[0]), integrator=integrator)
    assert result.status == ode.Status.FAILED


@pytest.mark.parametrize("f", [lambda t, y: -y - 2 + 1 / (1 + np.exp(-1000 * y)),
                               lambda t, y: -y - np.linalg.norm(y) * y], ids=["overflow", "underflow"])
def test_a_tangent_survives_where_a_part_of_the_formula_is_out_of_range(f, integrator):
    result = ode.simulate(f, [-1], t_end=2000, lyapunov=True, integrator=integrator)
    assert result.lyapunov == pytest.approx(-1, abs=2e-3)


def test_components_that_start_as_very_high_powers_of_the_time(integrator):
    """Each component of this chain is t to a power over that power's factorial. The first steps are very short."""
    count = 120
    result = ode.simulate(lambda t, y: np.concatenate([[1], y[:-1]]), np.zeros(count), t_end=3, tol=1e-13,
                          integrator=integrator)
    exact = np.cumprod(3 / np.arange(1, count + 1))
    np.testing.assert_allclose(result.y, exact, rtol=1e-8)


def test_a_slow_system_under_a_quick_forcing_is_not_stiff(integrator):
    """The run needs over 1e7 steps, so it is interrupted once it is well past the point at which stiff systems fail."""
    def interrupt(fraction):
        if 0.002 < fraction < 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        ode.simulate(lambda t, y: (100 * (t % 1 < 0.5) - y) / 3600, [20], t_end=1e6, integrator=integrator,
                     progress=interrupt)


@pytest.mark.parametrize("half, power", [(1e-9, 10), (1e-6, 20), (0.1, 50)])
def test_a_hill_function_whose_power_underflows(half, power, integrator):
    def hill(x, half=half, power=power):
        return x**power / (half**power + x**power)

    result = ode.simulate(lambda t, y, half, power: (2 * half - y[0], hill(y[0], half, power) - y[1]), [0, 0], t_end=10,
                          args=(half, power), integrator=integrator)
    exact = quad(lambda t: hill(-2 * half * np.expm1(-t)) * np.exp(t - 10), 0, 10, points=[0.7], epsabs=1e-13)[0]
    assert result.y[1] == pytest.approx(exact, rel=1e-8)
