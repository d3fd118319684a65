"""Ensembles, against exact orbits, SciPy and finite differences."""

import numpy as np
import pytest

import motes
from motes import ensemble, orbits, threebody
from motes.ensemble import Outcome, _scenes
from tests_py.helpers.gravity import with_scipy

pytestmark = pytest.mark.numerical

BURRAU = dict(positions=[[1, 3], [-2, -1], [1, -1]], velocities=np.zeros((3, 2)), masses=[3, 4, 5])
METHODS = {"adaptive": {}, "wisdom_holman": dict(integrator="wisdom_holman", dt=0.1)}
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


@pytest.mark.quick
def test_burraus_problem():
    fates = ensemble.simulate(**BURRAU, t_end=[15, 200], escape=20)
    assert fates.outcome.tolist() == [Outcome.SURVIVED, Outcome.ESCAPED] and fates.body.tolist() == [-1, 0]
    assert 60 < fates.time[1] < 70 and fates.energy_error.max() < 1e-11

    # Szebehely and Peters (1967): the lightest leaves into the first quadrant, from a binary with e near 0.99.
    x, v = fates.positions[1], fates.velocities[1]
    assert (x[0] > 0).all() and orbits.to_elements(x[1:], v[1:], [4, 5]).e[0] == pytest.approx(0.989, abs=0.001)
    orbit = threebody.trajectory(threebody.System(**BURRAU, G=1), dt=15, steps=1, tol=1e-15)
    np.testing.assert_allclose(fates.positions[0], orbit.positions[-1], atol=1e-8)


@pytest.mark.quick
@each_method
@pytest.mark.parametrize("light", [1, 1e-6, 0])
def test_kepler_orbits_of_any_eccentricity(method, light):
    e = np.array([0, 0.3, 0.9, 0.9999, 1 - 1e-12, 1 + 1e-9, 1.01, 3, 100])[:, None]
    shape = dict(a=np.sign(1 - e), e=e, inc=0.4, omega=1)
    for t_end in (30.0, -30.0):
        M = -2 * np.sign(t_end)
        fates = ensemble.simulate(*orbits.to_state([1, light], **shape, M=M), [1, light], t_end=t_end, **method)
        x, v = orbits.to_state([1, light], **shape, M=M + t_end * np.sqrt(1 + light))
        assert not fates.outcome.any() and (fates.time == t_end).all()
        np.testing.assert_allclose([fates.positions, fates.velocities], [x, v], atol=2e-9)


def test_a_drift_of_many_periods_at_once():
    e = np.array([0, 0.5, 0.999, 1.001, 30])[:, None]
    shape = dict(masses=[1, 0], a=np.sign(1 - e), e=e)
    fates = ensemble.simulate(*orbits.to_state(**shape, M=-1), [1, 0], t_end=1e3, dt=500, integrator="wisdom_holman")
    np.testing.assert_allclose(fates.positions, orbits.to_state(**shape, M=999)[0], rtol=1e-10, atol=1e-10)


@pytest.mark.quick
@pytest.mark.parametrize("bodies", [3, 5, 16])
def test_a_cluster_follows_scipy_in_any_units_and_frame(bodies):
    random = np.random.default_rng(bodies)
    (x, v), masses = random.normal(size=(2, bodies, 3)), random.random(bodies) * (np.arange(bodies) != 1)
    expected = with_scipy(x, v, masses, 1.5)[1]
    for length, time in ((1, 1), (1.5e11, 3e7), (1e-40, 1e-50)):
        fates = ensemble.simulate((x + 9) * length, (v + 2) * length / time, masses * 2e30, t_end=1.5 * time,
                                  G=length**3 / time**2 / 2e30)
        np.testing.assert_allclose([fates.positions / length - 12, fates.velocities * time / length - 2], expected,
                                   atol=1e-8)


def test_the_free_fall_keeps_its_energy_and_a_tighter_tolerance_does_better():
    scene = _scenes.free_fall(np.linspace(0.02, 0.5, 30), np.linspace(0.05, 0.8, 30)[:, None])
    fates = ensemble.simulate(**scene)
    assert not fates.outcome.any() and (fates.energy_error < 1e-9).mean() > 0.99
    d = fates.positions - np.roll(fates.positions, 1, axis=-2)
    start = np.linalg.norm(scene["positions"] - np.roll(scene["positions"], 1, axis=-2), axis=-1)
    energy = (fates.velocities**2).sum((-1, -2)) / 2 - (1 / np.linalg.norm(d, axis=-1)).sum(-1)
    assert np.quantile(abs(energy / (1 / start).sum(-1) + 1), 0.99) < 1e-9
    scene["positions"] = scene["positions"][::4, ::4]
    for tol in (1e-6, 1e-9, 1e-12, 1e-16):
        assert np.median(ensemble.simulate(**scene, tol=tol).energy_error) < max(30 * tol, 2e-13)


@pytest.mark.long
def test_escapes_happen_when_scipy_says():
    scene = _scenes.binary_single(np.array([-3.0, 0.5, 4, 7]), np.array([1.0, 4]))
    fates = ensemble.simulate(**scene)

    def leaves(body):
        def event(_, y):
            x, v = (1.5 * (each[body] - each.mean(0)) for each in y.reshape(2, 3, 2))
            return min(np.linalg.norm(x) - 20, x @ v, v @ v / 2 - 3 / np.linalg.norm(x))
        event.terminal, event.direction = True, 1
        return event

    quick = np.argwhere(fates.time < 60)
    assert len(quick) >= 4
    for index in map(tuple, quick):
        time, state = with_scipy(scene["positions"][index], scene["velocities"][index], np.ones(3), 99,
                                 [leaves(body) for body in range(3)])
        assert fates.outcome[index] == Outcome.ESCAPED and fates.time[index] == pytest.approx(time, abs=1e-5)
        assert fates.body[index] == np.linalg.norm(state[0], axis=1).argmax() and fates.other[index] == -1


@pytest.mark.quick
@each_method
@pytest.mark.parametrize("a, e", [(1, 0.99), (-0.01, 2), (-1e-5, 1001)])
def test_a_graze_between_two_steps(method, a, e):
    """The pericentre is 0.01, and a third body is far off."""
    anomaly = 2.5 if e < 1 else np.arccosh(1.5 / 0.01 * (e - 1) / e)
    masses, reach = [1, 1e-4, 0], np.array([1 + 1e-6, 1 - 1e-6])[:, None]
    M = anomaly - e * np.sin(anomaly) if e < 1 else e * np.sinh(anomaly) - anomaly
    x, v = orbits.to_state(masses, a=[a, 50], e=[e, 0], M=[-M, 0])
    passing = M * np.sqrt(abs(a) ** 3 / 1.0001)
    fates = ensemble.simulate(x, v, masses, t_end=1.9 * passing, radii=reach * [0.007, 0.003, 0], **method)
    assert fates.outcome.tolist() == [Outcome.COLLIDED, Outcome.SURVIVED]
    assert (fates.body[0], fates.other[0]) == (0, 1) and fates.time[0] == pytest.approx(passing, rel=1e-4)
    assert np.linalg.norm(np.diff(fates.positions[0, :2], axis=0)) == pytest.approx(0.01 * reach[0, 0], rel=1e-8)


def test_a_head_on_fall_touches_on_time_or_bounces():
    fates = ensemble.simulate([[0, 0], [1, 0]], np.zeros((2, 2)), [1, 1], t_end=np.pi / 2, radii=[[0.25], [0], [0.6]])
    assert fates.outcome.tolist() == [Outcome.COLLIDED, Outcome.SURVIVED, Outcome.COLLIDED]
    np.testing.assert_allclose(fates.time, [(0.5 + np.pi / 4) / 2, np.pi / 2, 0], rtol=1e-9)
    np.testing.assert_allclose(fates.positions[1], [[0, 0], [1, 0]], atol=1e-9)


@pytest.mark.quick
def test_wisdom_holman_is_corrected_and_takes_planets_in_any_order():
    masses = np.array([1, 1e-4, 3e-4, 0, 1e-5])
    x, v = orbits.to_state(masses, a=[1, 1.9, 3.5, 6], e=0.05, inc=[0, 0.1, 0.2, 0], M=[0, 1, 2, 3])
    expected, order = with_scipy(x, v, masses, 40)[1][0], [0, 3, 1, 4, 2]
    fates = ensemble.simulate(x[order], v[order], masses[order], t_end=40, dt=[0.2, 0.1], integrator="wisdom_holman")
    errors = abs(fates.positions - expected[order]).max(axis=(1, 2))
    assert errors[0] < 1e-6 and errors[1] < errors[0] / 3.5 and fates.energy_error.max() < 1e-9


@pytest.mark.quick
@pytest.mark.parametrize("light", [1e-4, 0])
def test_wisdom_holman_comes_through_an_encounter(light):
    """The planets pass at a tenth of Hill's radius or less. A plain map is then off by about 1."""
    masses = [1, 1e-3, light]
    x, v = orbits.to_state(masses, a=1, inc=[0, 0.4])
    x = x + np.array([0.003, 0.006])[:, None, None] * [[0, 0, 0], [0, 0, 0], [1, 0, 0]]
    before, after = (ensemble.simulate(x, v, masses, t_end=t, megno=True) for t in (-2.5, 2.5))
    start = dict(positions=before.positions, velocities=before.velocities, masses=masses, t_end=5, megno=True)
    fates = ensemble.simulate(**start, integrator="wisdom_holman", dt=0.07)
    assert not fates.outcome.any() and abs(fates.positions - after.positions).max() < 3e-3
    np.testing.assert_allclose(fates.lyapunov, ensemble.simulate(**start).lyapunov, rtol=1e-3)


def test_wisdom_holman_warns_where_it_is_the_wrong_method():
    with pytest.warns(motes.AccuracyWarning, match="no dominant"):
        fates = ensemble.simulate(**BURRAU, t_end=3, dt=0.1, integrator="wisdom_holman")
    np.testing.assert_allclose(fates.positions, ensemble.simulate(**BURRAU, t_end=3).positions, atol=1e-6)


@pytest.mark.quick
@each_method
@pytest.mark.parametrize("light", [3e-4, 0])
def test_the_tangent_is_the_finite_difference(method, light):
    masses = np.array([1, 1e-3, light])
    state = np.array(orbits.to_state(masses, a=[1, 1.7], e=[0.1, 0.15], inc=[0, 0.2], M=[1, 2]))

    # The tangent starts as cos 1, cos 4, cos 9, … in units where G, the total mass and the size are 1.
    size = np.linalg.norm(state[0] - state[0, 0], axis=1).max()
    units = np.array([size, np.sqrt(masses.sum() / size)])[:, None, None]
    tangent = np.r_[np.zeros(6), np.cos(np.arange(1, 13) ** 2)].reshape(3, 2, 3).swapaxes(0, 1)
    shifted = state + np.array([1e-6, -1e-6])[:, None, None, None] * tangent * units / np.linalg.norm(tangent)
    times = np.linspace(0, 60, 601)[1:]
    ends = ensemble.simulate(shifted[:, 0], shifted[:, 1], masses, t_end=times[:, None])
    change = np.stack([np.diff(each, axis=1)[:, 0] for each in (ends.positions, ends.velocities)], 1) / units / 2e-6
    log = np.r_[0, np.log(np.sqrt(((change - change[:, :, :1]) ** 2).sum(axis=(1, 2, 3))))]
    y = 2 * np.cumsum((times - 0.05) * np.diff(log)) / times
    fates = ensemble.simulate(*state, masses, t_end=60, megno=True, **method)
    assert fates.lyapunov * 60 == pytest.approx(log[-1], abs=1e-4) and fates.megno == pytest.approx(y.mean(), abs=0.03)
    plain = ensemble.simulate(*state, masses, t_end=60, **method)
    assert np.array_equal(plain.positions, fates.positions) and plain.megno is None


@pytest.mark.long
@pytest.mark.parametrize("method, turns", [({}, 2e4), (dict(integrator="wisdom_holman", dt=0.3), 1e6)], ids=METHODS)
def test_megno_stays_at_two_on_regular_orbits(method, turns):
    masses = np.array([[1, 1e-4, 3e-5], [1, 1e-4, 0], [1, 0, 0]])
    x, v = orbits.to_state(masses, a=[1, 2.3], e=[0.02, 0.05], inc=[0, 0.05], M=[0, 2])
    fates = ensemble.simulate(x, v, masses, t_end=2 * np.pi * turns, megno=True, threads=1, **method)
    assert abs(fates.megno - 2).max() < 0.02 and not fates.outcome.any()


@each_method
def test_chaos_grows_as_half_the_exponent_and_the_limit_stops_it(method):
    masses = [1, 1e-3, 0]
    x, v = orbits.to_state(masses, a=[1, 1.25], e=[0, 0.1], inc=[0, 0.2], M=np.linspace(1, 5, 16)[:, None] * [0, 1])
    fates = ensemble.simulate(x, v, masses, t_end=3000, megno=True, **method)
    assert np.median(fates.megno) > 10 and 0.7 < np.median(fates.megno / (fates.lyapunov * 1500)) < 1.4
    stopped = ensemble.simulate(x, v, masses, t_end=3000, megno_limit=5, **method)
    chaotic = fates.megno > 5
    assert (stopped.outcome[chaotic] == Outcome.CHAOTIC).all() and (stopped.time[chaotic] < 3000).all()
    assert abs(stopped.megno[chaotic] - 5.05).max() <= 0.05


@each_method
def test_a_failed_system_harms_no_other(method):
    x, v = orbits.to_state([1, 1e-3, 1e-3], a=np.linspace(1, 1.2, 9)[:, None] * [1, 3])
    sound = ensemble.simulate(x, v, [1, 1e-3, 1e-3], t_end=9, megno=True, **method)
    x[4, 2] = x[4, 1]
    with pytest.warns(motes.AccuracyWarning, match=r"1 of 9 systems \(the first is system 4\) failed"):
        fates = ensemble.simulate(x, v, [1, 1e-3, 1e-3], t_end=9, megno=True, **method)
    assert fates.outcome[4] == Outcome.FAILED
    for name, values in fates._arrays().items():
        assert np.isfinite(values).all() and np.array_equal(np.delete(values, 4, 0),
                                                            np.delete(getattr(sound, name), 4, 0))


@pytest.mark.long
@pytest.mark.parametrize("e", [0.55, 0.7])
def test_an_eccentric_regular_orbit_stays_regular_under_wisdom_holman(e):
    masses = [1, 1e-3, 1e-3]
    fates = ensemble.simulate(*orbits.to_state(masses, a=[1, 6], e=[e, 0]), masses, t_end=1.5e5, dt=0.3, megno=True,
                              integrator="wisdom_holman")
    assert abs(fates.megno - 2) < 0.02 and fates.energy_error < 1e-4


@pytest.mark.parametrize("third", [None, 0, 1e-3])
def test_radial_orbits_bounce_for_any_masses(third):
    random = np.random.default_rng(0)
    masses = np.c_[np.ones(200), np.r_[0, 10 ** random.uniform(-16, 0, 199)], np.full(200, third or 0)]
    x, v, count = np.zeros((200, 3, 3)), np.zeros((3, 3)), 2 if third is None else 3
    x[:, 1] = random.normal(size=(200, 3))
    x[:, 2, 1], v[2, 0] = 3000, 0.02
    fates = ensemble.simulate(x[:, :count], v[:count], masses[:, :count], t_end=20, escape=np.inf)
    a = orbits.to_elements(fates.positions, fates.velocities, masses[:, :count]).a[:, 0]
    assert not fates.outcome.any() and abs(2 * a / np.linalg.norm(x[:, 1], axis=1) - 1).max() < 1e-6
