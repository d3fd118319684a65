"""At its default tolerance, Hermite follows small systems and light bodies as the adaptive integrator does."""

import numpy as np
import pytest

from motes import nbody, orbits

pytestmark = pytest.mark.numerical

HERMITE = dict(integrator="hermite")
BURRAU = np.array([[1.0, 3, 0], [-2, -1, 0], [1, -1, 0]]), np.zeros((3, 3)), np.array([3.0, 4, 5])


def with_moon(masses, moon_axis, moon_e=0.05, planet_e=0.02, G=1.0):
    """A star, a planet at a = 1, and that planet's moon."""
    x, v = orbits.to_state([masses[0], masses[1] + masses[2]], a=1, e=planet_e, G=G)
    own_x, own_v = orbits.to_state(masses[1:], a=moon_axis, e=moon_e, inc=0.09, G=G)
    return np.r_[x[:1], x[1] + own_x], np.r_[v[:1], v[1] + own_v], np.array(masses)


def disc(count):
    """A star, a giant planet, and planetesimals on both sides of it."""
    random = np.random.default_rng(1)
    masses = np.r_[1, 1e-3, np.full(count, 1e-8)]
    angles = {name: random.uniform(0, 2 * np.pi, count + 1) for name in ("Omega", "omega", "M")}
    x, v = orbits.to_state(masses, a=np.r_[1, random.uniform(0.6, 1.6, count)],
                           e=np.r_[0.02, random.uniform(0, 0.1, count)], inc=np.r_[0, random.uniform(0, 0.02, count)],
                           **angles, frame="heliocentric")
    return x, v, masses


def separation_error(found, true):
    """The largest error in the separation of two bodies, relative to that separation."""
    i, j = np.triu_indices(len(true), 1)
    error = (found[i] - found[j]) - (true[i] - true[j])
    return (np.linalg.norm(error, axis=1) / np.linalg.norm(true[i] - true[j], axis=1)).max()


@pytest.mark.quick
@pytest.mark.parametrize("states", [1, 7, 700])
def test_burraus_problem_ends_where_it_should(states):
    run = nbody.simulate(*BURRAU, dt=70 / states, steps=states, save_every=1, **HERMITE)
    np.testing.assert_allclose(run.positions[-1, 0], [6.93, 20.26, 0], atol=0.01)


@pytest.mark.parametrize("mass, distance", [(0, 1e3), (1e-9, 1e3), (4, 1e6)], ids=["tracers", "light", "stars"])
def test_a_distant_crowd_does_not_make_a_cluster_of_a_triple(mass, distance):
    x, v, masses = BURRAU
    crowd = distance * (nbody.plummer(120).positions + [0, 0, 3])
    run = nbody.simulate(np.r_[x, crowd], np.r_[v, 0 * crowd], np.r_[masses, np.full(120, mass)], dt=70, steps=1,
                         **HERMITE)
    np.testing.assert_allclose(run.positions[-1, 0], [6.93, 20.26, 0], atol=0.01)


def test_the_moon_keeps_its_eccentricity_for_a_thousand_years():
    G = 4 * np.pi**2
    x, v, masses = with_moon([1, 3.0035e-6, 3.694e-8], 0.00257, moon_e=0.0549, planet_e=0.0167, G=G)
    run = nbody.simulate(x, v, masses, G=G, dt=1, steps=1000, save_every=1, **HERMITE)
    e = orbits.to_elements(run.positions[:, 1:], run.velocities[:, 1:], masses[1:], G=G).e
    assert e[-200:].mean() == pytest.approx(0.037, abs=0.001)


@pytest.mark.quick
@pytest.mark.parametrize("planet, moon_axis", [(1e-3, 3e-3), (1e-10, 1e-5), (1e-15, 1e-6)])
def test_a_massless_moon_stays_on_its_orbit(planet, moon_axis):
    """The planet feels nothing of this moon, and would take steps of many months by itself."""
    x, v, masses = with_moon([1, planet, 0], moon_axis)
    t_end = 100 * 2 * np.pi * np.sqrt(moon_axis**3 / planet)
    run = nbody.simulate(x, v, masses, dt=t_end, steps=1, **HERMITE)
    true = nbody.simulate(x, v, masses, dt=t_end, steps=1, integrator="adaptive")
    assert separation_error(run.positions[-1], true.positions[-1]) < 1e-5


def test_a_planet_in_a_cluster_stays_on_its_orbit():
    x, v, masses = nbody.plummer(128)
    own_x, own_v = orbits.to_state([masses[0], 0], a=1e-3, e=0.3)
    bodies = np.r_[x, [x[0] + own_x[1]]], np.r_[v, [v[0] + own_v[1]]], np.r_[masses, 0]
    runs = [nbody.simulate(*bodies, dt=0.1, steps=1, integrator=name) for name in ("hermite", "adaptive")]
    assert separation_error(*(run.positions[-1, [0, -1]] for run in runs)) < 1e-5


def test_the_error_of_a_small_system_falls_with_the_tolerance():
    x, v, masses = with_moon([1, 1e-3, 1e-7], 0.01, moon_e=0.5)
    true = nbody.simulate(x, v, masses, dt=40, steps=1, integrator="adaptive", tol=1e-15).positions[-1]
    errors = [separation_error(nbody.simulate(x, v, masses, dt=40, steps=1, tol=tol, **HERMITE).positions[-1], true)
              for tol in (1e-4, 1e-6, 1e-8, 1e-10)]
    assert all(finer < coarser / 5 for coarser, finer in zip(errors, errors[1:]))


def test_a_disc_keeps_its_energy():
    run = nbody.simulate(*disc(100), dt=60 * np.pi, steps=1, **HERMITE)
    assert run.energy[-1] == pytest.approx(run.energy[0], rel=1e-9)


@pytest.mark.parametrize("radii", [None, np.r_[5e-3, 5e-4, np.full(100, 2e-5)]], ids=["points", "mergers"])
def test_a_disc_keeps_its_planetesimals_orbits(radii):
    """The run is ten orbits long. In a longer one, chaos parts any two integrators."""
    options = dict(dt=20 * np.pi, steps=1) | ({} if radii is None else dict(radii=radii, collisions="merge"))
    run, true = (nbody.simulate(*disc(100), integrator=name, **options) for name in ("hermite", "adaptive"))
    assert np.array_equal(run.remaining, true.remaining)
    np.testing.assert_allclose(run.positions, true.positions, atol=1e-4)


def test_a_run_with_moons_resumes_bit_for_bit(tmp_path):
    """A checkpoint must also hold the steps that satellites have shortened."""
    def interrupt(share):
        if share > 0.2:
            raise KeyboardInterrupt

    bodies, options = with_moon([1, 1e-3, 0], 0.01, moon_e=0.8), dict(HERMITE, dt=200, steps=1)
    with pytest.raises(KeyboardInterrupt):
        nbody.simulate(*bodies, **options, checkpoint=tmp_path / "part", progress=interrupt)
    resumed = nbody.simulate(*bodies, **options, checkpoint=tmp_path / "part")
    assert np.array_equal(resumed.positions, nbody.simulate(*bodies, **options).positions)
