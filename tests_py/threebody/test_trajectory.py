"""`trajectory` and a pixel's twin orbits."""

import pickle

import numpy as np
import pytest
from hypothesis import given, strategies as st
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp

import motes
from motes.threebody import System, divergence_map, divergence_times, trajectory
from tests_py.helpers.references import CLASSIC, acceleration, torch_final_state
from tests_py.helpers.scenes import EIGHT_PERIOD, FIGURE_EIGHT, INTEGRATORS, ORDERS, SUN_EARTH_MOON, Stop, coarse

pytestmark = [pytest.mark.numerical, pytest.mark.quick]

EIGHT = System(**FIGURE_EIGHT)


def scipy_states(system, times):
    gm = system.G * system.masses[:, None]
    solution = solve_ivp(lambda t, y: np.r_[y[9:], acceleration(gm, y[:9].reshape(3, 3)).ravel()], (0, times[-1]),
                         np.r_[system.positions.flat, system.velocities.flat], "DOP853", times,
                         rtol=2.3e-14, atol=1e-15)
    return solution.y.T.reshape(-1, 2, 3, 3)


def states(run):
    return np.stack([run.positions, run.velocities], axis=1)


@coarse
@pytest.mark.parametrize("integrator, order", ORDERS.items())
@pytest.mark.parametrize("last_step", [1, 0.4], ids=["whole", "shortened"])
def test_fitted_order(integrator, order, last_step):
    truth = scipy_states(EIGHT, [1.0])[-1]
    sizes = 1 / (np.array([200, 400, 800]) + last_step)
    errors = [abs(states(trajectory(EIGHT, dt=dt, t_end=1, integrator=integrator))[-1] - truth).max() for dt in sizes]
    assert np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("integrator", ORDERS)
@pytest.mark.parametrize("scene, dt", [(CLASSIC, 0.01), (CLASSIC, -0.01), (SUN_EARTH_MOON, 3600)])
def test_fixed_steps_match_torch(integrator, scene, dt):
    expected = torch_final_state(scene, dt, 150, integrator)
    actual = states(trajectory(System(**scene), dt=dt, steps=150, integrator=integrator))[-1]
    assert (abs(actual - expected).max(axis=(1, 2)) <= 1e-12 * abs(expected).max(axis=(1, 2))).all()


@pytest.mark.parametrize("integrator", ["adaptive", "rk4", "ab4"])
def test_the_figure_eight_closes(integrator):
    """To the ten digits of its starting values."""
    run = trajectory(EIGHT, dt=5e-4, t_end=EIGHT_PERIOD, integrator=integrator, save_every=100)
    assert run.times[-1] == EIGHT_PERIOD and abs(states(run)[-1] - states(run)[0]).max() < 1e-9
    assert np.ptp(run.positions[:, 0, 0]) > 2


@pytest.mark.parametrize("tol", [1e-4, 1e-6, 1e-8, 1e-10, 1e-12])
@pytest.mark.parametrize("dt", [0.01, -0.37])
def test_dense_output_meets_the_tolerance(tol, dt):
    run = trajectory(EIGHT, dt=dt, t_end=np.sign(dt) * 3, tol=tol, save_every=1)
    assert tol / 1000 < abs(states(run) - scipy_states(EIGHT, run.times)).max() < 30 * tol


def test_leapfrog_runs_back_to_its_start():
    there = trajectory(dt=1e-3, steps=5000, integrator="leapfrog")
    back = trajectory(System(positions=there.positions[-1], velocities=there.velocities[-1]), dt=-1e-3, steps=5000,
                      integrator="leapfrog")
    assert abs(states(back)[-1] - states(there)[0]).max() < 1e-10


@coarse
@given(steps=st.integers(0, 40), every=st.none() | st.integers(1, 50), integrator=st.sampled_from(INTEGRATORS))
def test_which_states_are_kept_changes_none_of_them(steps, every, integrator):
    run = trajectory(dt=0.1, steps=steps, save_every=every, integrator=integrator)
    kept = sorted({*range(0, steps, every or 99), steps})
    assert np.array_equal(run.times, np.array(kept) * 0.1)
    assert np.array_equal(states(run), states(trajectory(dt=0.1, steps=40, save_every=1, integrator=integrator))[kept])
    assert np.array_equal(run.positions[0], System().positions)


@coarse
@given(steps=st.integers(0, 2000), dt=st.sampled_from([0.1, 0.003, -0.007, 0.01]))
def test_an_end_at_a_whole_number_of_steps_adds_no_sliver(steps, dt):
    common = dict(system=EIGHT, dt=dt, save_every=1, integrator="ab2")
    run = trajectory(t_end=round(steps * dt, 6), **common)
    assert np.array_equal(states(run), states(trajectory(steps=steps, **common)))


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_bodies_on_one_spot_raise(integrator):
    with pytest.raises(motes.SimulationError, match="step 1,.*two bodies") as caught:
        trajectory(System(positions=[[0, 0, 0], [0, 0, 0], [1, 1, 1]]), dt=0.1, steps=9, integrator=integrator)
    assert pickle.loads(pickle.dumps(caught.value)).partial.times.tolist() == [0]


def test_a_failed_run_keeps_its_last_sound_state():
    system = System([1, 1, 1], [[0, 0, 0], [3, 0, 0], [0, 9, 0]], [[1, 0, 0], [0, 0, 0], [0, 0, 0]], G=0)
    with pytest.raises(motes.SimulationError, match="step 4,") as caught:
        trajectory(system, dt=1, steps=9, save_every=2, integrator="euler")
    assert caught.value.partial.times.tolist() == caught.value.partial.positions[:, 0, 0].tolist() == [0, 2, 3]


@pytest.mark.parametrize("keywords, error, message", [
    (dict(), TypeError, "one of steps and t_end"), (dict(steps=1, t_end=1), TypeError, "one of steps and t_end"),
    (dict(t_end=-1), ValueError, "t_end must"), (dict(t_end=1e300), ValueError, "t_end must"),
    (dict(steps=1, dt=0), ValueError, "dt must"), (dict(steps=1, save_every=0), ValueError, "save_every must"),
    (dict(steps=1, integrator="rk4", tol=1e-9), ValueError, "tol must"),
    (dict(steps=10**13, save_every=1), motes.TooLargeError, r"save_every=\d+ would fit"),
])
def test_bad_schedules_are_named(keywords, error, message):
    with pytest.raises(error, match=message):
        trajectory(**{"dt": 0.1, **keywords})


@pytest.mark.parametrize("integrator", ["euler", "adaptive"])
def test_an_endless_run_can_be_stopped(integrator):
    def stop(fraction):
        if fraction > 0:
            raise Stop

    with pytest.raises(Stop):
        trajectory(EIGHT, dt=0.01, steps=10**14, integrator=integrator, progress=stop)


def test_a_trajectory_plots_in_3d_and_survives_a_file(tmp_path):
    run = trajectory(EIGHT, dt=0.1, t_end=2.05, save_every=2)
    assert np.array_equal(np.transpose(run.plot().lines[2].get_data_3d()), run.positions[:, 2])
    with pytest.raises(TypeError, match="projection='3d'"):
        run.plot(Figure().add_subplot())
    run.save(tmp_path / "run.npz")
    for other in (motes.load(tmp_path / "run.npz"), trajectory(**run.settings)):
        assert np.array_equal(states(other), states(run))
        assert other.settings == run.settings and repr(other) == repr(run)


@pytest.mark.long
@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_twins_part_at_their_pixels_count(integrator, tmp_path):
    result = divergence_map(resolution=(3, 2), extent=(-6, -3, 1, 20), axes=("x1", "m1"), integrator=integrator)
    row, column = np.argwhere(result.diverged)[-1]
    twins = result.twins(result.x[column], result.y[row], save_every=1)
    assert np.argmax(twins.separation > 0.5) == result.steps[row, column]
    space, chart = twins.plot()
    assert len(space.lines) == 6 and np.array_equal(chart.lines[0].get_ydata(), twins.separation)
    twins.save(tmp_path / "twins.npz")
    assert np.array_equal(motes.load(tmp_path / "twins.npz").separation, twins.separation)


def test_twins_of_a_failed_pixel_raise_with_both_orbits_so_far():
    with pytest.raises(motes.SimulationError, match="step 1.*on one spot") as caught:
        divergence_times([], axes=("x1", "z1")).twins(0, 0)
    assert caught.value.partial.separation == pytest.approx([1e-3 * np.sqrt(3)])


@pytest.mark.parametrize("integrator", ["adaptive", "rk4"])
def test_a_pair_beside_a_far_body_is_in_its_place_or_warns(integrator):
    def error(far):
        system = System([1, 1, 1], [[-0.5, 0], [0.5, 0], [far, 0]], [[0, -0.5**0.5], [0, 0.5**0.5], [0, 0]], G=1)
        return trajectory(system, dt=0.01, steps=400, integrator=integrator).positions[-1, 1, 0] - np.cos(32**0.5) / 2

    assert abs(error(1e8)) < 1e-7
    with pytest.warns(motes.PrecisionWarning, match="use motes.nbody.simulate"):
        error(1e12)
