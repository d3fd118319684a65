"""Orbital elements, against the textbook's invariants and SciPy."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import motes
from motes import nbody, orbits

pytestmark = [pytest.mark.numerical, pytest.mark.quick]

NAMES = ("a", "e", "inc", "Omega", "omega", "M")
each_frame = pytest.mark.parametrize("frame", ["jacobi", "heliocentric"])


def back(x, v, masses, **keywords):
    found = orbits.to_elements(x, v, masses, **keywords)
    return orbits.to_state(masses, **{name: getattr(found, name) for name in NAMES}, **keywords)


@each_frame
def test_elements_return(frame):
    random = np.random.default_rng(0)
    e = np.where(random.random((500, 1, 3)) < 0.5, random.uniform(0.05, 0.9, 3), random.uniform(1.1, 5, 3))
    given = dict(a=np.sign(1 - e) * [1, 2, 4], e=e, inc=random.uniform(0.1, 3, (7, 3)),
                 M=random.uniform(-3, 3, e.shape), Omega=random.uniform(0.1, 6, (7, 3)),
                 omega=random.uniform(0.1, 6, e.shape))
    masses = [2, 0.3, 0, 0.01]
    x, v = orbits.to_state(masses, **given, G=3, frame=frame)
    found = orbits.to_elements(x + 1, v - 2, masses, G=3, frame=frame)
    assert x.shape == (500, 7, 4, 3) and abs(masses @ x).max() < 1e-13 and abs(masses @ v).max() < 1e-13
    for name in NAMES:
        np.testing.assert_allclose(getattr(found, name), np.broadcast_to(given[name], (500, 7, 3)), 1e-12, 1e-12)
    mu = 3 * np.array([2.3, 2.3, 2.31] if frame == "jacobi" else [2.3, 2, 2.01])
    np.testing.assert_allclose(found.period[:, 0], np.where(e < 1, 2 * np.pi * np.sqrt([1, 8, 64] / mu), np.inf)[:, 0])


@pytest.mark.parametrize("e", [0, 1e-15, 1e-9, 0.5, 1 - 1e-5, 1 - 1e-13, 1 + 1e-13, 1 + 1e-5, 2, 1e6])
@pytest.mark.parametrize("inc", [0, 1e-13, 1e-8, 1, np.pi - 1e-9, np.pi])
def test_states_return_where_angles_are_undefined(e, inc):
    M = np.linspace(-30, 30, 41)[:, None] * abs(1 - e) ** 1.5
    x, v = orbits.to_state([1, 0], a=1 / (1 - e), e=e, inc=inc, Omega=2, omega=4, M=M)
    for again, first in zip(back(x, v, [1, 0]), (x, v)):
        assert (np.linalg.norm(again - first, axis=-1)[:, 1] < 1e-12 * np.linalg.norm(first[:, 1], axis=-1)).all()


@each_frame
@given(seed=st.integers(0, 9999), bodies=st.integers(2, 6), size=st.sampled_from([1e-30, 1, 1e20]),
       dimensions=st.sampled_from([2, 3]))
def test_any_state_returns(frame, seed, bodies, size, dimensions):
    random = np.random.default_rng(seed)
    x, v = random.normal(size=(2, bodies, dimensions))
    masses = random.random(bodies) + 0.1
    x, v = (each - masses @ each / masses.sum() for each in (x, v))
    x_again, v_again = back(x * size, v, masses, G=size, frame=frame)
    np.testing.assert_allclose([x_again[:, :dimensions] / size, v_again[:, :dimensions]], [x, v], atol=1e-12)


@pytest.mark.parametrize("a, e", [(2, 0), (2, 0.7), (-0.5, 1.8), (1e8, 1 - 1e-8)])
def test_the_mean_anomaly_is_time_and_the_angles_are_eulers(a, e):
    angles, time = dict(inc=0.7, Omega=2.1, omega=4.0), 5.0
    x, v = orbits.to_state([3, 0], a=a, e=e, **angles, M=[[0], [time * np.sqrt(3 / abs(a) ** 3)]])
    turn, q = Rotation.from_euler("ZXZ", [2.1, 0.7, 4.0]), a * (1 - e)
    start = np.r_[turn.apply([q, 0, 0]), turn.apply([0, np.sqrt(3 * (1 + e) / q), 0])]
    end = solve_ivp(lambda _, y: np.r_[y[3:], -3 * y[:3] / np.linalg.norm(y[:3]) ** 3], (0, time), start, "DOP853",
                    rtol=1e-13, atol=1e-13).y[:, -1]
    np.testing.assert_allclose(np.c_[x[:, 1], v[:, 1]], [start, end], atol=1e-10)


@pytest.mark.parametrize("place, velocity, error", [
    ([1, 0, 0], [0, 0, 0], 1e-7), ([1, 2, 3], [-1, -2, -3], 1e-7), ([2, 0, 0], [0, 1, 0], 1e-14),
    ([0, 0, 2], [0, 0, 1], 1e-5)])
def test_radial_and_parabolic_orbits_stay_finite(place, velocity, error):
    """e is known to 1e-16. A radial orbit is then off by the square root, and if also parabolic by the cube root."""
    x, v = np.array([[[0, 0, 0], place], [[0, 0, 0], velocity]], float)
    np.testing.assert_allclose(back(x, v, [1, 0]), [x, v], atol=error)


@pytest.mark.parametrize("change, text", [
    (dict(e=[[0.5], [1]]), "not 1.*system 1 has"), (dict(a=-1), "above zero where e < 1"),
    (dict(e=2), "below zero where e > 1"), (dict(M=[[[0]], [[np.nan]]]), r"M must be finite, but system \(1, 0\)"),
    (dict(masses=[0, 0]), "mass of each orbit"), (dict(a=[1, 2, 3]), "add a last axis"),
    (dict(a=np.ones((3, 1)), e=np.zeros((4, 1))), r"\(3,\) in a, \(4,\) in e"), (dict(frame="sun"), "frame")])
def test_bad_elements_are_named(change, text):
    with pytest.raises(ValueError, match=text):
        orbits.to_state(**{"masses": [1, 1], "a": 1, **change})


def run_with_mergers(masses, pairs):
    """Bodies on wide circles about the heaviest. In each pair, the second is sent into the first, one pair a state."""
    masses = np.array(masses, float)
    radii = 10.0 * np.arange(1, len(masses) + 1)
    radii[masses.argmax()] = 0
    directions = Rotation.random(len(masses), random_state=1)
    x = directions.apply([1, 0, 0]) * radii[:, None]
    v = directions.apply([0, 1, 0]) * np.where(radii > 0, 1 / np.sqrt(np.maximum(radii, 1)), 0)[:, None]
    for number, (target, projectile) in enumerate(pairs):
        offset = 0.015 * (number + 1) * np.eye(3)[number]
        x[projectile] = x[target] + offset
        v[projectile] = v[target] - 100 * np.eye(3)[number]
    run = nbody.simulate(x, v, masses, dt=1e-4, steps=5, save_every=1, integrator="adaptive", radii=0.004,
                         collisions="merge")
    assert run.remaining[0].all() and len(run.collisions) == len(pairs)
    return run


def assert_those_of_the_remaining(found, run, frame):
    for state, is_present in enumerate(run.remaining):
        alone = orbits.to_elements(run.positions[state, is_present], run.velocities[state, is_present],
                                   run.state_masses[state, is_present], frame=frame)
        for name in (*NAMES, "period"):
            expected = np.full(len(is_present) - 1, np.nan)
            expected[np.flatnonzero(is_present)[1:] - 1] = getattr(alone, name)
            np.testing.assert_allclose(getattr(found, name)[state], expected, 1e-12, 1e-12)


@each_frame
@pytest.mark.parametrize("masses, pairs", [
    ([1, 1e-3, 2e-3, 3e-3], [(0, 1)]), ([1, 1e-3, 2e-3, 3e-3], [(0, 2)]), ([1, 1e-3, 0, 3e-3], [(0, 2), (0, 3)]),
    ([1, 3e-3, 2e-3, 1e-3], [(1, 3)]), ([1, 1e-3, 2e-3, 3e-3], [(1, 3)]), ([1, 1e-3, 2e-3, 1e-3], [(3, 1)]),
    ([1e-3, 1, 2e-3, 3e-3], [(1, 0)]), ([1e-3, 2e-3, 1, 3e-3], [(2, 0)]), ([2e-3, 1e-3, 1, 0], [(2, 0), (2, 1)])])
def test_after_mergers_the_remaining_bodies_have_their_own_elements(masses, pairs, frame):
    run = run_with_mergers(masses, pairs)
    for given_masses in (run.masses, run.state_masses):
        found = orbits.to_elements(run.positions, run.velocities, given_masses, frame=frame)
        assert_those_of_the_remaining(found, run, frame)
    last = orbits.to_elements(run.positions[-1], run.velocities[-1], run.masses, frame=frame)
    np.testing.assert_allclose(last.a, found.a[-1], 1e-12)


@each_frame
def test_a_host_that_the_first_masses_cannot_tell_warns(frame):
    """Bodies 2 and 3 merge, and then outweigh body 1."""
    run = run_with_mergers([1, 3e-3, 2e-3, 2e-3], [(2, 3)])
    x, v = run.positions[-1].copy(), run.velocities[-1].copy()
    x[1], v[1] = x[2], v[2]
    with pytest.warns(motes.AccuracyWarning, match="state_masses"):
        orbits.to_elements(x, v, run.masses, frame=frame)
    found = orbits.to_elements(x, v, [1, 0, 7e-3, 0], frame=frame)
    np.testing.assert_allclose(found.a, [np.nan, orbits.to_elements(x[::2], v[::2], [1, 7e-3]).a[0], np.nan], 1e-12)


def test_equal_tracers_and_bodies_that_only_cross_keep_their_elements():
    x, v = orbits.to_state([1, 0, 0], a=2)
    np.testing.assert_allclose(orbits.to_elements(x, v, [1, 0, 0]).a, [2, 2])
    v[2] *= -1
    assert np.isfinite(orbits.to_elements(x, v, [1, 1e-3, 1e-3], frame="heliocentric").a).all()
    x[1] = x[0]
    with pytest.raises(ValueError, match="distance from its primary"):
        orbits.to_elements(x, v, [1, 0, 0])


@pytest.mark.parametrize("bodies", [2, 3])
def test_elements_with_nan_plot_and_survive_a_file(bodies, tmp_path):
    x, v = orbits.to_state(1, a=np.arange(1, bodies))
    x[1], v[1] = x[0], v[0]
    found = orbits.to_elements(x, v, 1)
    assert "1 NaN" in repr(found)
    found.plot().figure.canvas.draw()
    found.save(tmp_path / "elements.npz")
    np.testing.assert_equal(vars(motes.load(tmp_path / "elements.npz")), vars(found))


def test_mergers_among_thousands_of_bodies_need_little_memory():
    bodies = 4000
    x, v = np.random.default_rng(0).normal(size=(2, bodies, 3))
    x[1::2], v[1::2] = x[::2], v[::2]
    tracemalloc.start()
    found = orbits.to_elements(x, v, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * bodies and np.isnan(found.a[::2]).all()
    np.testing.assert_allclose(found.a[1::2], orbits.to_elements(x[::2], v[::2], 2).a, 1e-12)
