"""Wisdom-Holman and Hermite, against exact orbits and SciPy."""

import numpy as np
import pytest

import motes
from benchmarks.systems import G, cluster_with_binary, solar_system
from motes import nbody, orbits
from tests_py.helpers.gravity import with_scipy

pytestmark = pytest.mark.numerical

MAP, HERMITE = dict(integrator="wisdom_holman"), dict(integrator="hermite")


def drift(run):
    return abs(run.energy / run.energy[0] - 1).max()


def planets(count, tracers=0):
    masses = np.r_[1, np.full(count, 2e-4 / max(count, 1)), np.zeros(tracers)]
    random = np.random.default_rng(count)
    a = random.permutation(np.geomspace(1, 4 + count + tracers, count + tracers))
    x, v = orbits.to_state(masses, a=a, e=0.01, inc=0.02, M=random.uniform(0, 6, len(a)), frame="heliocentric")
    return x + 3, v + 0.1, masses


@pytest.mark.quick
def test_the_solar_system_keeps_its_energy_and_keeping_states_changes_nothing():
    run = nbody.simulate(*solar_system(), G=G, dt=4, t_end=3_652_501, save_every=50_000, **MAP)
    assert drift(run) < 2e-12 and run.times[-1] == 3_652_501
    other = nbody.simulate(*solar_system(), G=G, dt=4, steps=100_000, save_every=777, **MAP)
    assert np.array_equal(other.positions[-1], run.positions[2])


@pytest.mark.quick
@pytest.mark.parametrize("count, tracers", [(0, 3), (1, 0), (1, 1), (3, 9), (8, 0), (9, 2), (17, 0)])
@pytest.mark.parametrize("method, dt", [(MAP, 0.1), (MAP, -0.1), (dict(HERMITE, tol=1e-12), -7)], ids=str)
def test_planets_and_tracers_in_any_order_follow_scipy(count, tracers, method, dt):
    x, v, masses = planets(count, tracers)
    order, t_end = np.r_[0, np.random.default_rng(0).permutation(np.arange(1, len(x)))], 12.34 * np.sign(dt)
    run = nbody.simulate(x[order], v[order], masses[order], dt=dt, t_end=t_end, **method)
    np.testing.assert_allclose([run.positions[-1], run.velocities[-1]], with_scipy(x, v, masses, t_end)[1][:, order],
                               rtol=0, atol=1e-7)


@pytest.mark.parametrize("method", [MAP, HERMITE], ids=str)
def test_threads_and_units_change_nothing(method):
    x, v, masses = planets(600, 300)
    masses[1:] *= 1e-9
    run = nbody.simulate(x, v, masses, dt=0.1, steps=5, threads=1, **method)
    assert np.array_equal(nbody.simulate(x, v, masses, dt=0.1, steps=5, threads=3, **method).positions, run.positions)
    other = nbody.simulate(x * 1e20, v * 1e5, masses * 1e40, G=1e-10, dt=1e14, steps=5, **method)
    np.testing.assert_allclose(other.positions / 1e20, run.positions, atol=1e-8)


def test_rounding_does_not_drift():
    """A bias of a hundredth of the last place in each step would give 2e-11."""
    run = nbody.simulate(*orbits.to_state([1, 1e-3], a=1, e=0.2), [1, 1e-3], dt=0.2, steps=10**7, **MAP)
    assert drift(run) < 4e-12


@pytest.mark.parametrize("masses, a, e, dt, text", [
    ([1, 1e-2, 1e-2], [1, 3], 0, 6, "too long .* the orbit of body 1"),
    ([1, 1e-2, 0], [5, 1], [0, 0.95], 0.2, "pericentre of body 2 about body 0"),
    ([1e-3, 1, 1e-3], [9, 8], 0, 10, "dominant"),
    ([1, 1e-3, 0], [1, 1.2], [0, 0.3], 0.2, "encounter of bodies 1 and 2"),
    ([1, 1e-3, 1e-4], [1, 1.2], [0, 0.3], 0.2, "close encounter of bodies 1 and 2 at t = ")])
def test_wisdom_holman_warns(masses, a, e, dt, text):
    with pytest.warns(motes.AccuracyWarning, match=text):
        nbody.simulate(*orbits.to_state(masses, a=a, e=e, M=[0, 2], frame="heliocentric"), masses, dt=dt, steps=10_000,
                       **MAP)


@pytest.mark.parametrize("method", [MAP, HERMITE], ids=str)
@pytest.mark.parametrize("change", [dict(method="tree"), dict(method="fmm"), dict(precision="single"),
                                    dict(device="emulator")], ids=str)
def test_what_is_not_supported_is_refused_by_name(method, change):
    with pytest.raises((ValueError, motes.DeviceError), match=method["integrator"]):
        nbody.simulate(*planets(2), dt=0.1, steps=1, **method, **change)


@pytest.mark.long
def test_a_cluster_keeps_its_energy_with_a_hard_binary_too():
    assert drift(nbody.simulate(*nbody.plummer(1024), dt=1, steps=2, save_every=1, **HERMITE)) < 1e-7
    run = nbody.simulate(*cluster_with_binary(1024, 1e-3, 0.99), dt=2, steps=1, **HERMITE)
    binary = orbits.to_elements(run.positions[-1, :2], run.velocities[-1, :2], run.masses[:2])
    assert drift(run) < 1e-7 and binary.a[0] == pytest.approx(1e-3, rel=1e-3)


@pytest.mark.quick
def test_hermites_error_follows_its_tolerance():
    x, v, masses = nbody.plummer(30, seed=2)
    exact = nbody.simulate(x, v, masses, dt=1, steps=1, integrator="adaptive", softening=0.01).positions
    for tol in (1e-5, 1e-8, 1e-11):
        run = nbody.simulate(x, v, masses, dt=1, steps=1, tol=tol, softening=0.01, **HERMITE)
        assert drift(run) < 10 * tol and abs(run.positions - exact).max() < 1000 * tol


def test_hermite_with_a_body_at_rest_a_far_binary_and_a_collision():
    angle = np.arange(3) * 2 * np.pi / 3
    ring = np.r_[[[0, 0]], np.c_[np.cos(angle), np.sin(angle)]]
    speed = np.sqrt(1 + 0.01 / np.sqrt(3))
    run = nbody.simulate(ring, speed * ring @ [[0, 1], [-1, 0]], [1, 0.01, 0.01, 0.01], dt=2 * np.pi / speed, steps=1,
                         **HERMITE)
    np.testing.assert_allclose(run.positions[-1], ring, atol=1e-5)
    x, v = orbits.to_state([1, 1], a=1, e=0.9999, M=np.pi)
    run = nbody.simulate(np.r_[x + 1e6, [[0, 0, 0]]], np.r_[v, [[0, 0, 0]]], [1, 1, 1], dt=10 * np.pi * 2**0.5, steps=1,
                         tol=1e-11, **HERMITE)
    assert drift(run) < 1e-6
    with pytest.raises(motes.SimulationError, match="bodies 0 and 1") as failure:
        nbody.simulate([[0, 0], [1, 0]], np.zeros((2, 2)), [1, 1], dt=2, steps=1, **HERMITE)
    assert failure.value.partial.times[-1] == pytest.approx(np.pi / 4, 1e-5)


def interrupted(fraction):
    if fraction > 0.2:
        raise KeyboardInterrupt


@pytest.mark.parametrize("bodies, options", [
    (solar_system(asteroids=20), dict(MAP, G=G, dt=4, steps=10**6, save_every=300_000)),
    (nbody.plummer(700), dict(HERMITE, dt=-2, t_end=-5, save_every=1)),
    (nbody.plummer(400), dict(HERMITE, dt=5, steps=2, save_every=1, radii=0.002, collisions="merge")),
    (nbody.plummer(60), dict(integrator="adaptive", dt=9, steps=2, save_every=1, radii=0.005, collisions="merge")),
    (nbody.plummer(500), dict(dt=0.002, steps=1500, save_every=400, softening=0.05, radii=0.004, collisions="merge")),
    (nbody.plummer(9000), dict(dt=0.01, steps=12, softening=0.05, method="fmm", force_tol=1e-3))],
    ids=["map", "hermite", "hermite merging", "adaptive merging", "leapfrog merging", "fmm"])
def test_an_interrupted_run_is_whole_and_resumes_bit_for_bit(bodies, options, tmp_path):
    whole = nbody.simulate(*bodies, **options)
    with pytest.raises(KeyboardInterrupt) as stop:
        nbody.simulate(*bodies, **options, checkpoint=tmp_path / "part", progress=interrupted, threads=1)
    partial = stop.value.partial
    assert 0 < partial.times[-1] / whole.times[-1] < 1 and abs(partial.momentum - whole.momentum[0]).max() < 1e-4
    assert ("radii" in options) == (len(partial.collisions) > 0)
    resumed = nbody.simulate(*bodies, **options, checkpoint=tmp_path / "part")
    assert np.array_equal(resumed.positions, whole.positions) and np.array_equal(resumed.collisions, whole.collisions)


@pytest.mark.parametrize("masses, a, dt", [([1, 1e-3, 1e-3], [1, 3], 0.7), ([1e-3, 1, 1e-3], [1, 9], 0.1)])
def test_wisdom_holman_is_quiet_where_it_is_right_against_the_usual_advice(masses, a, dt):
    """The first step is over a tenth of a period, and the second system's first body is not its star."""
    start = *orbits.to_state(masses, a=a, M=[0, 2], frame="heliocentric"), masses
    found = nbody.simulate(*start, dt=dt, steps=10_000, **MAP)
    true = nbody.simulate(*start, dt=dt, steps=10_000, integrator="adaptive")
    assert found.positions[-1] == pytest.approx(true.positions[-1], abs=5e-3)


@pytest.mark.parametrize("method", [MAP, HERMITE], ids=str)
def test_a_body_on_a_planet_is_refused(method):
    with pytest.raises(ValueError, match="bodies 1 and 2 are on one spot"):
        nbody.simulate([[0, 0], [1, 0], [1, 0]], [[0, 0], [0, 1], [0, 1]], [1, 1e-3, 0], dt=0.1, steps=2, **method)


def test_a_fast_radial_pass_touches_or_warns():
    bodies = [[0, 0], [-5, 0]], [[0, 0], [100, 0]], [1e-6, 1e-9]
    assert nbody.simulate(*bodies, dt=1, steps=2, radii=0.01, **MAP).times[-1] == pytest.approx(0.0498)
    with pytest.warns(motes.AccuracyWarning, match="two bodies collide"):
        nbody.simulate(*bodies, dt=1, steps=2, **MAP)
