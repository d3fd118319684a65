"""Both integrators against exact solutions, SciPy and NumPy."""

import functools

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import ellipj

import motes
from motes import ode
from motes.ode._demo import double_pendulum
from tests_py.helpers.equations import each_integrator, lorenz, oscillator

pytestmark = pytest.mark.numerical


def pendulum(t, y):
    return y[1], -np.sin(y[0])


def exact_pendulum(speed, t):
    """It starts from the bottom, and does not go over the top."""
    sn, cn, _, _ = ellipj(t, speed**2 / 4)
    return np.stack([2 * np.arcsin(speed / 2 * sn), speed * cn], axis=-1)


def kepler(t, y, mu):
    return np.concatenate([y[2:], -mu * y[:2] / np.linalg.norm(y[:2])**3])


@pytest.mark.quick
@each_integrator
def test_oscillators_are_exact_at_the_end_and_on_the_way(integrator):
    frequency, times = np.linspace(0.5, 3, 11), np.linspace(0, 10, 41)
    result = ode.simulate(oscillator, [1, 0], t_end=10, args=(frequency,), times=times, integrator=integrator)
    phase = frequency[:, None] * times
    exact = np.stack([np.cos(phase), -frequency[:, None] * np.sin(phase)], axis=-1)
    np.testing.assert_allclose(result.history.y, exact, rtol=0, atol=2e-8)
    np.testing.assert_allclose(result.y, exact[:, -1], rtol=0, atol=2e-8)
    assert (result.time == 10).all() and (result.status == ode.Status.FINISHED).all() and result.lyapunov is None


@each_integrator
def test_the_error_follows_tol(integrator):
    speed = np.linspace(0.2, 1.8, 16)
    errors = []
    for tol in (tols := 10.0**-np.arange(3, 15)):
        result = ode.simulate(pendulum, np.c_[0 * speed, speed], t_end=10, tol=tol, integrator=integrator)
        errors.append(np.abs(result.y - exact_pendulum(speed, 10)).max())
    assert (errors < 100 * tols).all(), errors / tols
    assert 0.8 < np.polyfit(np.log(tols), np.log(errors), 1)[0] < 1.2


@each_integrator
@pytest.mark.parametrize("f, y0, t_end, exact", [
    pytest.param(lambda t, y: 3 * t**2 * y, 1, 1.5, np.exp(1.5**3), id="the first derivatives vanish"),
    pytest.param(lambda t, y: 3 * t**2 * y, 0, 1.5, 0, id="nothing happens"),
    pytest.param(lambda t, y: 30 * t**15 * t**14 * y, 1, 1.1, np.exp(1.1**30), id="the whole series vanishes"),
    pytest.param(lambda t, y: 3 * t**2, 0, 2, 8, id="a polynomial from zero"),
    pytest.param(lambda t, y: 1, 0, 1e9, 1e9, id="a constant"),
    pytest.param(lambda t, y: -y, 1, 300, np.exp(-300), id="a decay keeps its digits"),
    pytest.param(lambda t, y: y * (1 - y), 1e-12, 30, 1 / (1 + (1e12 - 1) * np.exp(-30)), id="logistic growth"),
    pytest.param(lambda t, y: 1 + y**2, 0, 1.57, np.tan(1.57), id="near a pole"),
])
def test_exact_solutions_of_one_equation(f, y0, t_end, exact, integrator):
    result = ode.simulate(f, [y0], t_end=t_end, tol=1e-12, integrator=integrator)
    assert result.y[0] == pytest.approx(exact, rel=1e-8, abs=0)


@each_integrator
def test_a_high_power_from_zero(integrator):
    result = ode.simulate(lambda t, y: 30 * t**29 * y, [1], t_end=1.1, tol=1e-12, integrator=integrator)
    assert result.y[0] == pytest.approx(np.exp(1.1**30), rel=1e-8)


def arenstorf(t, state, mu=0.012277471):
    x, y, u, v = state
    earth = (1 - mu) / ((x + mu)**2 + y**2)**1.5
    moon = mu / ((x - 1 + mu)**2 + y**2)**1.5
    return u, v, x + 2 * v - earth * (x + mu) - moon * (x - 1 + mu), y - 2 * u - (earth + moon) * y


def chua(t, state):
    x, y, z = state
    return 15.6 * (y - x + 5 / 7 * x + 3 / 14 * (abs(x + 1) - abs(x - 1))), x - y + z, -28 * y


def mass_matrix(t, y):
    """Three unit masses hang in a chain."""
    angles, rates = y[:3], y[3:]
    weights = 3 - np.maximum.outer(np.arange(3), np.arange(3))
    differences = angles[:, None] - angles
    torques = -(weights * np.sin(differences)) @ rates**2 - np.diag(weights) * np.sin(angles)
    return np.concatenate([rates, np.linalg.solve(weights * np.cos(differences), torques)])


STANDARD = {
    "Lorenz": (functools.partial(lorenz, rho=28), [1, 1, 1], 3),
    "van der Pol": (lambda t, y: (y[1], 3 * (1 - y[0]**2) * y[1] - y[0]), [2, 0], 8),
    "Brusselator": (lambda t, y: (1 + y[0]**2 * y[1] - 4 * y[0], 3 * y[0] - y[0]**2 * y[1]), [1.5, 3], 10),
    "Lotka-Volterra": (lambda t, y: y * [1.5 - y[1], y[0] - 3], [10, 5], 5),
    "rigid body": (lambda t, y: np.cross(y, y / np.array([1, 2, 3])), [1, 0.1, 0.9], 15),
    "Henon-Heiles": (lambda t, y: (y[2], y[3], -y[0] - 2 * y[0] * y[1], y[1]**2 - y[0]**2 - y[1]), [0, 0, 0.4, 0], 20),
    "Duffing": (lambda t, y: (y[1], y[0] - y[0]**3 - 0.2 * y[1] + 0.3 * np.cos(t)), [0, 0], 12),
    "Arenstorf": (arenstorf, [0.994, 0, 0, -2.0015851063790825], 5),
    "double pendulum": (double_pendulum, [2, 1, 0, 0], 2),
    "triple pendulum": (mass_matrix, [1, 2, 0, 0, 0, 0], 2),
    "Chua, with kinks": (chua, [0.7, 0, 0], 4),
    "a kinked spring": (lambda t, y: (y[1], -y[0] - 20 * np.maximum(y[0] - 0.5, 0)), [1, 0], 9),
    "a saturated controller": (lambda t, y: (y[1], np.clip(-4 * y[0] - y[1], -1, 1)), [2, 0], 8),
    "a table": (lambda t, y: np.interp(t, [0, 1, 1.5, 4], [0, 2, -1, 1]) - y, [0], 5),
    "a force with a jump": (lambda t, y: (y[1], -np.sign(y[0])), [1, 0], 10),
    "a square wave": (lambda t, y: np.where(t % 2 < 1, 1, -1) - y, [0], 5.5),
}


@functools.cache
def from_scipy(name):
    f, y0, t_end = STANDARD[name]
    return solve_ivp(f, (0, t_end), y0, "DOP853", np.linspace(0, t_end, 12), rtol=1e-13, atol=1e-14).y.T


@each_integrator
@pytest.mark.parametrize("name", STANDARD)
def test_standard_problems_agree_with_scipy(name, integrator):
    f, y0, t_end = STANDARD[name]
    result = ode.simulate(f, y0, t_end=t_end, times=np.linspace(0, t_end, 12), tol=1e-12, integrator=integrator)
    np.testing.assert_allclose(result.history.y, from_scipy(name), rtol=1e-8, atol=1e-8)


@each_integrator
def test_an_orbit_closes_in_any_units(integrator):
    """The lengths are a unit, the Earth's distance in metres, and an atom's radius."""
    length, mu = np.array([1, 1.496e11, 5.3e-11]), np.array([1, 1.327e20, 253.0])
    speed = np.sqrt(mu / length)
    scales = np.c_[length, length, speed, speed]
    start = [0.4, 0, 0, 2]
    result = ode.simulate(kepler, scales * start, t_end=6 * np.pi * length / speed, args=(mu,), integrator=integrator)
    np.testing.assert_allclose(result.y / scales, [start] * 3, rtol=0, atol=1e-6)


@each_integrator
def test_a_tiny_fast_component_is_as_exact_as_a_huge_slow_one(integrator):
    start = [1e20, 1e-20, 0]
    result = ode.simulate(lambda t, y: (-y[0] / 100, y[2], -400 * y[1]), start, t_end=3, integrator=integrator)
    np.testing.assert_allclose(result.y, [1e20 * np.exp(-0.03), 1e-20 * np.cos(60), -2e-19 * np.sin(60)], rtol=1e-7)


@each_integrator
def test_each_system_runs_from_its_own_start_in_its_own_direction(integrator):
    start, end, times = np.array([0, 4, 2, 1e9]), np.array([3, -1, 2, 1e9 + 4]), np.array([4, 3, 2, 0, -1])
    result = ode.simulate(oscillator, [1, 0], t_start=start, t_end=end, args=(1,), times=times, integrator=integrator)
    np.testing.assert_allclose(result.y[:, 0], np.cos(end - start), atol=1e-9)
    is_passed = (times >= np.minimum(start, end)[:, None]) & (times <= np.maximum(start, end)[:, None])
    exact = np.where(is_passed, np.cos(times - start[:, None]), np.nan)
    np.testing.assert_allclose(result.history.y[..., 0], exact, atol=1e-9)
    assert np.array_equal(result.time, end)


PULSES = {
    "square": (lambda s: np.where(abs(s) < 1, 1, 0), 2),
    "square of two conditions": (lambda s: 1.0 * ((-1 < s) & (s < 1)), 2),
    "triangular": (lambda s: np.maximum(1 - abs(s), 0), 1),
    "Gaussian": (lambda s: np.exp(-s**2), np.sqrt(np.pi)),
}


@pytest.mark.parametrize("integrator", ["auto", "taylor", "dop853"])
@pytest.mark.parametrize("name", PULSES)
def test_a_short_pulse_hits_a_system_at_rest(name, integrator):
    shape, area = PULSES[name]
    centre, width = np.linspace(11, 93, 7), np.array([[1], [0.1], [0.01]])
    result = ode.simulate(lambda t, y, centre, width: (y[1], shape((t - centre) / width) / width), [0, 0], t_end=100,
                          args=(centre, width), integrator=integrator)
    np.testing.assert_allclose(result.y[..., 1], area, rtol=1e-7)
    np.testing.assert_allclose(result.y[..., 0], area * (100 - centre) + 0 * width, rtol=1e-7)


@each_integrator
@pytest.mark.parametrize("speed_of", [np.abs, np.linalg.norm])
def test_quadratic_drag_from_rest_and_through_a_turning_point(speed_of, integrator):
    """A stone is thrown up. It slows as a tangent, and then falls as a hyperbolic tangent."""
    launch = np.array([0, 0.5, 3])
    result = ode.simulate(lambda t, v: -1 - speed_of(v) * v, launch[:, None], t_end=2.5, integrator=integrator)
    np.testing.assert_allclose(result.y[:, 0], -np.tanh(2.5 - np.arctan(launch)), rtol=1e-8)


@each_integrator
def test_lorenzs_exponent(integrator):
    starts = np.random.default_rng(0).normal([-6, -7, 24], 1, (16, 3))
    result = ode.simulate(lorenz, starts, t_end=2000, args=(28,), lyapunov=True, tol=1e-7, integrator=integrator)
    assert result.lyapunov.mean() == pytest.approx(0.906, abs=0.006)


@each_integrator
def test_the_exponent_of_a_linear_system_is_its_largest_eigenvalue(integrator):
    """The state stays at zero, so the tangent alone must limit the steps. The kink needs no warning."""
    rate = np.array([-0.5, 0, 2, 30])
    result = ode.simulate(lambda t, y, rate: (rate * y[0], abs(y[0] + 1) - 1 - y[1]), [0, 0], t_end=500, args=(rate,),
                          lyapunov=True, integrator=integrator)
    np.testing.assert_allclose(result.lyapunov, rate, atol=0.01)


def test_an_exponent_across_a_jump_is_doubted():
    with pytest.warns(motes.AccuracyWarning, match="cannot see the jump.*abs, np.minimum, np.maximum or np.clip"):
        ode.simulate(lambda t, y: (y[1], -np.sign(y[0])), [1, 0], t_end=1, lyapunov=True)


UNARY = [np.negative, np.abs, np.sign, np.floor, np.cbrt, np.sin, np.cos, np.arctan, np.tanh, np.arcsinh, np.square,
         lambda x: np.sqrt(abs(x) + 0.1), lambda x: np.log(x**2 + 0.1), lambda x: np.log1p(abs(x)),
         *(lambda x, f=f: f(0.9 * np.tanh(x)) for f in (np.exp, np.expm1, np.tan, np.arcsin, np.arccos, np.sinh,
                                                        np.cosh, np.arctanh)),
         lambda x: np.arccosh(1.5 + abs(x)), lambda x: (1 + x**2)**-1.5]
BINARY = [np.add, np.subtract, np.multiply, np.minimum, np.maximum, np.hypot, np.logaddexp,
          lambda a, b: a / (1 + b**2), lambda a, b: (1 + abs(a))**np.sin(b), lambda a, b: np.arctan2(a, b + 0.123),
          lambda a, b: np.where(a < b + 0.123, a, b - 1)]


def random_expression(random, depth):
    if not depth:
        place = random.integers(3)
        return lambda values: values[place]
    operations = UNARY if random.random() < 0.5 else BINARY
    operation = operations[random.integers(len(operations))]
    operands = [random_expression(random, depth - 1) for _ in range(1 if operations is UNARY else 2)]
    return lambda values: operation(*(operand(values) for operand in operands))


@each_integrator
@pytest.mark.parametrize("seed", range(2))
def test_random_expressions_agree_with_numpy(seed, integrator):
    """From 0 to 1, y' = c gives c."""
    random = np.random.default_rng(seed)
    expressions = [random_expression(random, 3) for _ in range(40)]
    parameters = random.normal(0, 2, (3, 50))

    def values(t, y, *parameters):
        return [expression(parameters) for expression in expressions]

    result = ode.simulate(values, np.zeros(40), t_end=1, args=tuple(parameters), integrator=integrator)
    np.testing.assert_allclose(result.y.T, values(0, 0, *parameters), rtol=1e-12, atol=1e-13)
