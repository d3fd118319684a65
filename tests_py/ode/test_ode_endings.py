"""How systems end: at a stop, in a failure, or by parting from a twin."""

import numpy as np
import pytest

import motes
from motes import ode, threebody
from motes.ode import Status
from tests_py.helpers.equations import each_integrator, oscillator

pytestmark = pytest.mark.numerical


def falling(t, y, *unused):
    return y[1], -1


@each_integrator
def test_a_stop_is_located_to_rounding(integrator):
    height = np.geomspace(1e-6, 1e6, 13)
    result = ode.simulate(falling, np.c_[height, 0 * height], t_end=1000, stop=lambda t, y: y[0], times=[0, 1],
                          integrator=integrator)
    lands = np.sqrt(2 * height) < 1000
    assert np.array_equal(result.status, np.where(lands, Status.STOPPED, Status.FINISHED))
    np.testing.assert_allclose(result.time, np.minimum(np.sqrt(2 * height), 1000), rtol=1e-14)
    assert (np.abs(result.y[lands, 0]) < 1e-14 * height[lands]).all()
    assert np.array_equal(np.isnan(result.history.y[:, 1, 0]), result.time < 1)


@each_integrator
@pytest.mark.parametrize("direction", [1, -1])
def test_two_changes_of_sign_within_one_step(direction, integrator):
    """The peak of a sine rises just above a level, or stays just below it."""
    level = 1 - np.array([1e-2, 1e-4, 1e-6, 1e-8, -1e-8])
    result = ode.simulate(lambda t, y, level: oscillator(t, y, 1), [0, direction], t_end=3 * direction, args=(level,),
                          stop=lambda t, y, level: y[0] - level, tol=1e-13, integrator=integrator)
    assert result.status.tolist() == [Status.STOPPED] * 4 + [Status.FINISHED]
    np.testing.assert_allclose(result.time[:4], direction * np.arcsin(level[:4]), rtol=1e-8)


@each_integrator
def test_a_stop_that_varies_faster_than_the_state(integrator):
    result = ode.simulate(lambda t, y: 1, [0], t_end=1000, stop=lambda t, y: np.cos(y[0]) + 0.999,
                          integrator=integrator)
    assert result.time == pytest.approx(np.arccos(-0.999), rel=1e-9)


@each_integrator
def test_a_narrow_window_is_not_stepped_over(integrator):
    result = ode.simulate(lambda t, y: 1, [0], t_end=500, stop=lambda t, y: abs(y[0] - 30.01) < 0.01,
                          integrator=integrator)
    assert result.time == pytest.approx(30, rel=1e-12)


@each_integrator
def test_a_zero_at_the_start_does_not_count(integrator):
    speed = np.array([3, 1e-9, 0, -1])
    result = ode.simulate(falling, np.c_[0 * speed, speed], t_end=10, stop=lambda t, y: y[0], integrator=integrator)
    np.testing.assert_allclose(result.time, [6, 2e-9, 10, 10], rtol=1e-13)


@each_integrator
@pytest.mark.parametrize("condition, times", [
    (lambda t, y: y[0] < 0, [4, 0, 0, 2]),
    (lambda t, y: y[0] <= 0, [0, 0, 0, 2]),
    (lambda t, y: y[0] > 1.5, [1, 9, 9, 0]),
    (lambda t, y: (y[0] < 1.5) & (y[1] < 0), [3, 0, 1, 1]),
    (lambda t, y: ~(y[0] > -2) | (t >= 3), [3, 5**0.5 - 1, 1 + 3**0.5, 8**0.5]),
    (lambda t, y: (1.999 < y[0]) & (y[0] < 1.9991), [2 - 0.002**0.5, 9, 9, 0.0018**0.5]),
    (lambda t, y: y[1] == -1, [3, 0, 2, 1]),
    (lambda t, y: False, [9, 9, 9, 9]),
])
def test_a_condition_stops_a_system_as_soon_as_it_is_true(condition, times, integrator):
    """Stones are thrown up from the ground, down from it, and up from beneath it. The last is dropped."""
    starts = np.array([[0, 2], [0, -1], [-1, 1], [2, 0]])
    result = ode.simulate(falling, starts, t_end=9, stop=condition, times=[0, 0.01], integrator=integrator)
    np.testing.assert_allclose(result.time, times, rtol=1e-11, atol=1e-14)
    assert np.array_equal(result.status == Status.STOPPED, np.array(times) < 9)
    np.testing.assert_allclose(result.y[:, 1], starts[:, 1] - times, atol=1e-11)
    assert np.array_equal(result.history.y[:, 0], starts)
    assert np.array_equal(np.isnan(result.history.y[:, 1, 0]), np.array(times) == 0)


def test_an_infinite_bound_is_never_reached():
    result = ode.simulate(falling, [0, 0], t_end=5, args=([-2, -np.inf],), stop=lambda t, y, floor: y[0] < floor)
    np.testing.assert_allclose(result.time, [2, 5])


@pytest.mark.parametrize("rate", [1, -1])
def test_a_start_on_the_bound_is_never_on_its_wrong_side(rate):
    """Rounding decides whether a start counts as outside the circle. If it does not, the system may move inwards."""
    starts = np.c_[np.cos(np.arange(50)), np.sin(np.arange(50))] * 0.7
    result = ode.simulate(lambda t, y, rate: rate * y, starts, t_end=5, args=(rate,),
                          stop=lambda t, y, rate: y[0]**2 + y[1]**2 > 0.7**2)
    is_outside = starts[:, 0]**2 + starts[:, 1]**2 > 0.7**2
    np.testing.assert_allclose(result.time, np.where(is_outside | (rate > 0), 0, 5), atol=1e-14)


def kepler(t, y):
    return np.concatenate([y[2:], -y[:2] / np.linalg.norm(y[:2])**3])


# Each has the equations, a start that fails, a sound one, the time of the failure, and a word of the warning.
FAILURES = {
    "blow-up": (lambda t, y: y**2, [1], [-1], 1, "singularity"),
    "NaN": (lambda t, y: (-1, np.sqrt(y[0])), [1, 0], [9, 0], 1, "NaN|singularity"),
    "NaN at once": (lambda t, y: np.log(y), [-1], [2], 0, "NaN"),
    "overflow": (lambda t, y: 500 * y, [1], [0], np.log(np.finfo(float).max / 500) / 500, "infinite"),
    "collision": (kepler, [1, 0, 0, 0], [1, 0, 0, 1], np.pi / 8**0.5, "collision"),
    "stiffness": (lambda t, y: (y[1] * (np.cos(t) - y[0]), 0), [0, 1e12], [0, 1], 0, "stiff.*Radau"),
    "dry friction": (lambda t, y: -np.sign(y) + 0.5, [0.5], [9], 1, "stuck.*tanh"),
}


@each_integrator
@pytest.mark.parametrize("name", FAILURES)
def test_a_failure_is_named_and_harms_no_neighbour(name, integrator):
    f, failing, sound, time, cause = FAILURES[name]
    with pytest.warns(motes.AccuracyWarning, match=rf"1 of 3 systems failed.*system 1\).*({cause})") as caught:
        result = ode.simulate(f, [sound, failing, sound], t_end=3, times=[0, 2.5], integrator=integrator)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert result.status.tolist() == [Status.FINISHED, Status.FAILED, Status.FINISHED]
    assert result.time[1] == pytest.approx(time, abs=0.05) and np.isfinite(result.y).all()
    assert np.isnan(result.history.y[1, 1]).all()
    assert np.array_equal(result.y[::2], [ode.simulate(f, sound, t_end=3, integrator=integrator).y] * 2)


def test_one_warning_counts_each_cause():
    def f(t, y, power, rate):
        return y[0]**power - rate * (y[0] - 1), y[2], -y[3]**2 * y[1], 0

    starts = [[1, 1, 0, 1], [-1, 1, 0, 1], [-1, 1, 0, 1], [1, 1, 0, 1], [1, 1, 0, 1e12]]
    with pytest.warns(motes.AccuracyWarning) as caught:
        ode.simulate(f, starts, t_end=9, args=([2, 0.5, 0.5, 1, 1], [0, 0, 0, 1e12, 0]))
    text, = (str(each.message) for each in caught)
    for part in ("5 of 5 systems failed", "2 of 5 systems (the first is system 1) became NaN",
                 "system 0) met a singularity", "system 3) are stiff", "system 4) would need over 1e10 steps"):
        assert part in text
    assert "jump" not in text


@each_integrator
def test_twins_part_at_the_exact_time(integrator):
    rate, shift, threshold = np.array([2, 1, 0.1, -1]), np.array([[3e-4, 4e-4], [0, 1e-2]]), np.array([[[1.0]], [[3]]])
    result = ode.divergence_times(lambda t, y, rate: rate * y, [1e-3, 0], t_start=1, t_end=21, args=(rate,),
                                  shift=shift[:, None], threshold=threshold, integrator=integrator)
    needed = np.log(threshold / np.array([[5e-4], [1e-2]])) / rate
    assert np.array_equal(result.diverged, (needed > 0) & (needed < 20)) and result.time.shape == (2, 2, 4)
    np.testing.assert_allclose(result.time, np.where(result.diverged, 1 + needed, 21), rtol=1e-9)


def test_a_twin_that_starts_too_far_away_has_diverged_at_once():
    """The twins close in, so the distance of the first passes the threshold from above."""
    result = ode.divergence_times(lambda t, y: -y, [1], t_start=2, t_end=9, shift=1, threshold=[0.5, 1, 2])
    assert result.time.tolist() == [2, 9, 9] and result.diverged.tolist() == [True, False, False]


def test_a_shift_that_is_lost_in_rounding_warns():
    with pytest.warns(motes.AccuracyWarning, match=r"1 of 2 systems \(the first is system 1\) have a shift"):
        ode.divergence_times(lambda t, y: -y, [[1, 1], [1.5e11, 1]], t_end=1, shift=1e-6, threshold=1)


def three_bodies(t, y):
    """Divergence maps measure only the first body's position. So the other components are made negligibly small."""
    x, v = (y / WEIGHTS).reshape(2, 3, 3)
    accelerations = np.zeros((3, 3))
    for i, j in ((0, 1), (0, 2), (1, 2)):
        pull = CLASSIC.G * (x[j] - x[i]) / np.linalg.norm(x[j] - x[i])**3
        accelerations[i] += CLASSIC.masses[j] * pull
        accelerations[j] -= CLASSIC.masses[i] * pull
    return np.concatenate([v, accelerations]).ravel() * WEIGHTS


CLASSIC = threebody.System()
WEIGHTS = np.where(np.arange(18) < 3, 1, 2.0**-30)


@each_integrator
def test_the_three_body_map(integrator):
    expected = threebody.divergence_map(resolution=12, integrator="adaptive", check=False)
    starts = np.tile(np.r_[CLASSIC.positions.ravel(), CLASSIC.velocities.ravel()], (12, 12, 1))
    starts[..., 0], starts[..., 1] = np.meshgrid(expected.x, expected.y)
    found = ode.divergence_times(three_bodies, starts * WEIGHTS, t_end=50, shift=1e-3 * (WEIGHTS == 1), threshold=0.5,
                                 tol=1e-12, integrator=integrator)
    assert 0.1 < expected.diverged.mean() < 0.9
    assert np.mean(np.abs(found.time - expected.times) <= 0.001) > 0.98
