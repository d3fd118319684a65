"""Wisdom-Holman shortens the step of each system that needs it, and then agrees with the adaptive integrator."""

import shutil

import numpy as np
import pytest

from motes import ensemble, orbits
from tests_py.helpers.paths import ROOT

pytestmark = pytest.mark.numerical

MAP = dict(integrator="wisdom_holman")

# This is a twentieth of the period at a = 1.
USUAL_STEP = np.pi / 10


def planets(masses, **elements):
    x, v = orbits.to_state(masses, **elements)
    return dict(positions=x, velocities=v, masses=masses)


def planet_with_moon(moon_mass, moon_axis):
    x, v = orbits.to_state([1, 1e-3 + moon_mass], a=1, e=0.05)
    own_x, own_v = orbits.to_state([1e-3, moon_mass], a=moon_axis, e=0.1, inc=0.2)
    return dict(positions=np.r_[x[:1], x[1] + own_x], velocities=np.r_[v[:1], v[1] + own_v],
                masses=[1, 1e-3, moon_mass])


def separation_error(found, true):
    """The largest error in the separation of two bodies, relative to that separation."""
    i, j = np.triu_indices(len(true), 1)
    error = (found[i] - found[j]) - (true[i] - true[j])
    return (np.linalg.norm(error, axis=1) / np.linalg.norm(true[i] - true[j], axis=1)).max()


# Each case is a regular system, the step that the caller allows, and the length of the run.
CASES = {
    "a quick pericentre": (planets([1.05, 0.00187, 0.0016], a=[0.73, 1.18], e=[0.54, 0.15], M=[-0.259, 0.159],
                                   omega=[2.072, 1.511]), USUAL_STEP * np.sqrt(0.73**3 / 1.05), 2e4),
    "a very quick pericentre": (planets([1, 1e-3, 1e-3], a=[1, 6], e=[0.95, 0.1], M=[1, 2]), USUAL_STEP, 5e3),
    "an outer body's pericentre": (planets([1, 1e-5, 0], a=[1, 3.3], e=[0, 0.87], inc=[0, 1], M=[1, 2]), USUAL_STEP,
                                   5e3),
    "a step of many periods": (planets([1, 1e-3, 1e-3], a=[1, 2.3], e=0.05, M=[1, 2]), 30, 5e3),
    "a retrograde pair": (planets([1, 1e-3, 1e-3], a=[1, 1.45], e=0.02, inc=[0, 3], M=[1, 2]), USUAL_STEP, 5e3),
    "a tight pair": (planets([1, 3e-3, 1e-6], a=[1, 1.41], e=0.01, M=[1, 3]), USUAL_STEP, 5e3),
    "a Kozai cycle": (planets([1, 0, 0.02], a=[1, 5], e=[0.05, 0], inc=[0.95, 0], M=[1, 2]), USUAL_STEP, 4e4),
    "a deep Kozai cycle": (planets([1, 0, 0.02], a=[1, 5], e=[0.05, 0], inc=[1.4, 0], M=[1, 2]), USUAL_STEP, 3e4),
    "a moon": (planet_with_moon(1e-5, 0.01), 0.01, 200),
    "a massless moon": (planet_with_moon(0, 0.02), 0.005, 500),
}


@pytest.mark.long
@pytest.mark.parametrize("name", CASES)
def test_a_regular_system_ends_as_under_the_adaptive_integrator(name):
    system, dt, t_end = CASES[name]
    true = ensemble.simulate(**system, t_end=t_end, megno=True)
    fates = ensemble.simulate(**system, t_end=t_end, megno=True, dt=dt, **MAP)
    assert true.megno == pytest.approx(2, abs=0.3)
    assert fates.outcome == ensemble.Outcome.SURVIVED
    assert fates.megno == pytest.approx(true.megno, abs=0.02)
    assert separation_error(fates.positions, true.positions) < 0.01


@pytest.mark.quick
def test_an_eccentric_pair_is_regular_forwards_and_backwards():
    system, dt, t_end = CASES["a quick pericentre"]
    fates = ensemble.simulate(**system, t_end=[t_end, -t_end], megno=True, dt=dt, **MAP)
    np.testing.assert_allclose(fates.megno, 2.01, atol=0.03)


def test_a_systems_step_depends_on_no_other_system():
    systems = [system for system, _, _ in CASES.values()]
    together = {name: np.array([system[name] for system in systems]) for name in systems[0]}
    options = dict(MAP, t_end=100, dt=USUAL_STEP, megno=True)
    alone = [ensemble.simulate(**system, **options) for system in systems]
    for threads in (1, 3):
        fates = ensemble.simulate(**together, **options, threads=threads)
        assert np.array_equal(fates.positions, [each.positions for each in alone])
        assert np.array_equal(fates.megno, [each.megno for each in alone])


def test_an_old_checkpoints_system_with_too_long_a_step_is_computed_again(tmp_path):
    """The stored run kept the step of 0.7 for its second system, and marked it as too long."""
    file = shutil.copy(ROOT / "tests_py/storage/stored/format_1/ensemble_long_step.checkpoint", tmp_path)
    options = dict(MAP, positions=[[0, 0], [1, 0], [0, 2]], velocities=[[0, 0], [0, 1], [-0.7, 0]],
                   masses=[1, 1e-3, 1e-3], t_end=90, dt=[0.3, 0.7])
    fresh = ensemble.simulate(**options)
    for _ in range(2):
        resumed = ensemble.simulate(**options, checkpoint=file)
        assert np.array_equal(resumed.positions[1], fresh.positions[1])
        np.testing.assert_allclose(resumed.positions[0], fresh.positions[0], atol=1e-9)
