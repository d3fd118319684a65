"""Which systems of an ensemble count as escaped or chaotic, and which body is named."""

import numpy as np
import pytest

from motes import ensemble, orbits
from motes.ensemble import Outcome, _scenes

pytestmark = [pytest.mark.numerical, pytest.mark.quick]

METHODS = {"adaptive": {}, "wisdom_holman": dict(integrator="wisdom_holman", dt=0.3)}
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def joined(first, second, a, e, M):
    """Two groups, each given as its masses and the axes of its orbits, whose centres are on one orbit."""
    centres = orbits.to_state([sum(first[0]), sum(second[0])], a=a, e=e, M=M, inc=0.3)
    parts = [np.array(orbits.to_state(masses, a=axes, M=np.arange(len(axes)))) if axes else np.zeros((2, 1, 3))
             for masses, axes in (first, second)]
    x, v = np.concatenate([part + np.array(centres)[:, [k]] for k, part in enumerate(parts)], axis=1)
    return dict(positions=x, velocities=v, masses=np.r_[first[0], second[0]])


def distance_between(fates, masses, part):
    """That between the centres of mass of some bodies and of the rest."""
    is_in = np.isin(np.arange(len(masses)), part)
    centres = [np.average(fates.positions[chosen], axis=0, weights=masses[chosen] + 1e-300)
               for chosen in (is_in, ~is_in)]
    return np.linalg.norm(centres[0] - centres[1])


@each_method
def test_a_star_does_not_escape_from_its_far_planet(method):
    masses = [1, 1e-3, 1e-3]
    fates = ensemble.simulate(*orbits.to_state(masses, a=[1, 150], e=[0, 0.95]), masses, t_end=12000, escape=100,
                              **method)
    assert fates.outcome == Outcome.SURVIVED and fates.body == -1


def test_every_escaper_of_a_scattering_is_unbound_from_the_binary_that_it_leaves():
    fates = ensemble.simulate(**_scenes.binary_single(np.linspace(-4, 7, 20), np.linspace(0, 6, 20)))
    escaped = fates.outcome == Outcome.ESCAPED
    order = (fates.body[escaped, None] + [1, 2, 3]) % 3
    x, v = (np.take_along_axis(each[escaped], order[..., None], 1) for each in (fates.positions, fates.velocities))
    axes = orbits.to_elements(x, v, [1, 1, 1]).a
    assert escaped.mean() > 0.7 and (axes[:, 0] > 0).all() and (axes[:, 1] < 0).all()
    np.testing.assert_allclose(np.linalg.norm(x[:, 2] - x[:, :2].mean(axis=1), axis=1), 20, rtol=1e-8)


@pytest.mark.parametrize("device", ["cpu", "emulator"])
def test_two_binaries_that_start_far_apart(device):
    heavy, light = ([2, 1], [3]), ([0.5, 0.8], [2])
    bound = ensemble.simulate(**joined(heavy, light, a=40, e=0.5, M=2), t_end=20, escape=20, device=device)
    assert bound.outcome == Outcome.SURVIVED
    scene = joined(heavy, light, a=-2, e=7, M=-20)
    fates = ensemble.simulate(**scene, t_end=99, escape=20, device=device)
    assert (fates.outcome, fates.body) == (Outcome.ESCAPED, 3) and fates.time > 20
    assert distance_between(fates, scene["masses"], [2, 3]) == pytest.approx(20, rel=1e-8)


@each_method
@pytest.mark.parametrize("leaving, escaper", [(([1e-3], []), 3), (([0], []), 3), (([1e-5, 1e-3], [0.2]), 4)],
                         ids=["planet", "tracer", "planet with a moon"])
def test_what_leaves_a_planetary_system_is_named(method, leaving, escaper):
    scene = joined(([1, 1e-3, 3e-3], [1, 2.2]), leaving, a=-200, e=1.1, M=0.1)
    fates = ensemble.simulate(**scene, t_end=9000, escape=100, **method)
    assert (fates.outcome, fates.body) == (Outcome.ESCAPED, escaper)
    assert 100 - 1e-6 < distance_between(fates, scene["masses"], [0, 1, 2]) < 100.1


def test_a_single_star_is_named_even_where_it_is_the_heavier_part():
    fates = ensemble.simulate(**joined(([1, 1], [1]), ([9], []), a=-5, e=3, M=0), t_end=999, escape=50)
    assert (fates.outcome, fates.body) == (Outcome.ESCAPED, 2)


def test_of_several_escapers_the_farthest_is_named():
    x = np.array([[0, 0], [1, 0], [0, 30], [-50, 0], [40, 0]])
    fates = ensemble.simulate(x, np.r_[[[0, 0], [0, 1]], x[2:]], [1, 1e-3, 1e-3, 1e-3, 1e-3], t_end=1, escape=20)
    assert (fates.outcome, fates.body, fates.time) == (Outcome.ESCAPED, 3, 0)


def test_a_planet_of_a_wide_binary_must_leave_its_own_star():
    masses = np.array([1, 1e-3, 1])
    x, v = orbits.to_state(masses, a=[-2, 5000], e=[1.5, 0])
    fates = ensemble.simulate(x, v, masses, t_end=999, escape=100)
    assert (fates.outcome, fates.body) == (Outcome.ESCAPED, 1)
    assert 40 < np.linalg.norm(fates.positions[1] - fates.positions[0]) < 100


@pytest.mark.parametrize("bodies", [4, 7])
def test_escapers_from_random_clusters_do_not_come_back(bodies):
    random = np.random.default_rng(bodies)
    x, v, masses = random.normal(size=(60, bodies, 3)), 0.3 * random.normal(size=(60, bodies, 3)), random.random(bodies)
    fates = ensemble.simulate(x, v, masses, t_end=300, escape=15)
    escaped = np.flatnonzero(fates.outcome == Outcome.ESCAPED)
    assert len(escaped) > 40 and (fates.outcome != Outcome.FAILED).all()
    later = ensemble.simulate(fates.positions[escaped], fates.velocities[escaped], masses, t_end=40, tol=1e-9)
    before, after = (np.linalg.norm(each - np.average(each, 1, masses)[:, None], axis=2)[
        np.arange(len(escaped)), fates.body[escaped]] for each in (fates.positions[escaped], later.positions))
    assert (after > before).all()


def test_the_limit_does_not_stop_a_close_planet_of_a_wide_binary():
    masses = [1, 1e-3, 0.5]
    x, v = orbits.to_state(masses, a=[0.05, 1000], e=[0, 0.3], M=[1, 2])
    fates = ensemble.simulate(x, v, masses, t_end=[0.007, 0.07, 30], megno_limit=8)
    assert not fates.outcome.any() and fates.megno.max() < 2.5 and fates.megno[-1] == pytest.approx(2, abs=0.05)


def random_triples(count):
    random = np.random.default_rng(1)
    masses = np.c_[np.ones(count), 10 ** random.uniform([-7, -7], [-2.5, -0.3], (count, 2))]
    angles = {name: random.uniform(0, 6.3, (count, 2)) for name in ("M", "omega")}
    x, v = orbits.to_state(masses, a=np.c_[np.ones(count), 1 + 10 ** random.uniform(-1, 4, count)],
                           e=random.uniform(0, 0.9, (count, 2)) ** [2, 1], inc=random.random((count, 2)), **angles)
    return dict(positions=x, velocities=v, masses=masses, t_end=10 ** random.uniform(2, 3.3, count), tol=1e-10)


@pytest.mark.long
def test_a_limit_calls_nothing_chaotic_that_is_regular_without_it():
    scene = random_triples(300)
    megno = ensemble.simulate(**scene, megno=True).megno
    is_regular = abs(megno - 2) < 0.2
    assert is_regular.mean() > 0.6
    for limit in (3, 5, 8):
        is_stopped = ensemble.simulate(**scene, megno_limit=limit).outcome == Outcome.CHAOTIC
        assert not is_stopped[is_regular].any() and is_stopped[megno > limit].all() and is_stopped.sum() > 5


def test_the_limit_does_not_stop_a_regular_system_under_wisdom_holman():
    masses = [1, 1e-3, 1e-3]
    x, v = orbits.to_state(masses, a=[1, 1e5], e=[0.1, 0.3], M=[1, 2])
    fates = ensemble.simulate(x, v, masses, t_end=3000, megno_limit=4, **METHODS["wisdom_holman"])
    assert fates.outcome == Outcome.SURVIVED and fates.megno == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("companion", [0, 1, 100])
def test_a_far_companion_does_not_hasten_a_planets_escape_from_its_own_star(companion):
    apart = 5e5
    velocities = [[0, 0], [0, 2], [0, np.sqrt((1 + companion) / apart)]]
    fates = ensemble.simulate([[0, 0], [3, 0], [apart, 0]], velocities, [1, 1e-3, companion], t_end=300, escape=100)
    assert (fates.outcome, fates.body) == (Outcome.ESCAPED, 1)
    assert 85 < np.linalg.norm(fates.positions[1] - fates.positions[0]) < 101


def test_an_encounter_between_planets_is_no_escape_from_a_heavy_far_companion():
    masses = [1, 1e-2, 1e-3, 100]
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (200, 3))
    fates = ensemble.simulate(*orbits.to_state(masses, a=[1, 1.25, 1e5], e=0.1, M=phases), masses, t_end=100, escape=50)
    assert (fates.outcome == Outcome.SURVIVED).all()


@each_method
def test_a_star_does_not_escape_from_comets_that_fall_towards_it(method):
    fates = ensemble.simulate([[0, 0], [200, 5], [-1000, 5]], [[0, 0], [-1, 0], [0.5, 0]], [1, 1e-9, 1e-9], t_end=2000,
                              escape=100, **method)
    assert (fates.outcome, fates.body) == (Outcome.ESCAPED, 1)
    assert 280 < fates.time < 300
