"""An answer is right, or comes with a warning. Every other test fails on a warning that it does not expect."""

import numpy as np
import pytest

import motes
from motes import heat, nbody, threebody, vortex
from motes._cli import main
from tests_py.helpers.calls import CALLS, arrays_of
from tests_py.helpers.scenes import FIGURE_EIGHT, import_or_skip

astropy_units = import_or_skip("astropy.units")
pint = import_or_skip("pint")
unyt = import_or_skip("unyt")

KILOMETRES = [astropy_units.km, pint.UnitRegistry().km, unyt.km]


def warns(text):
    return pytest.warns(motes.AccuracyWarning, match=text)


def tree_error(p, **options):
    m = np.ones(len(p))
    found, exact = nbody.accelerations(p, m, method="tree", **options), nbody.accelerations(p, m)
    return np.sqrt(np.mean(((found - exact) ** 2).sum(axis=1) / (exact**2).sum(axis=1)))


def ring(count):
    angles = 2 * np.pi * np.arange(count) / count
    return np.c_[np.cos(angles), np.sin(angles)]


@pytest.mark.parametrize("p", [ring(20_000), ring(999), np.indices((20, 20, 20)).reshape(3, -1).T,
                               np.indices((140, 140)).reshape(2, -1).T], ids=["ring", "small ring", "cube", "sheet"])
@pytest.mark.parametrize("precision", ["double", "single"])
def test_the_tree_tightens_where_pulls_cancel(p, precision):
    assert 0 < tree_error(p, precision=precision) < 1e-3


def test_the_tree_warns_where_that_is_not_enough():
    with warns("tree's forces are off.*method='direct'"):
        assert tree_error(np.c_[np.arange(60_000), np.zeros(60_000)]) > 1e-3


def test_a_tightened_tree_continues_bit_for_bit():
    p, m, options = ring(3000), np.full(3000, 1 / 3000), dict(dt=1e-5, method="tree")
    whole = nbody.simulate(p, 0 * p, m, steps=4, save_every=2, **options)
    rest = nbody.simulate(whole.positions[1], whole.velocities[1], m, steps=2, threads=1, **options)
    assert np.array_equal(rest.velocities[-1], whole.velocities[-1])


@pytest.mark.parametrize("options", [{}, dict(method="tree"), dict(precision="single"), dict(integrator="rk4")])
@pytest.mark.parametrize("drift", [0, 100])
def test_a_cluster_that_has_lost_its_energy(options, drift):
    p, v, m = nbody.plummer(256, seed=1)
    with warns("energy has changed by .*integrator='adaptive'") as caught:
        nbody.simulate(p, v + drift, m, dt=0.01, t_end=10, **options)
    assert [each.filename for each in caught] == [__file__]


def test_a_parabolic_pass_has_no_energy_to_lose():
    run = nbody.simulate([[0, 0], [10, 0]], [[0, 0], [-0.6, 0.2]], [1, 1], dt=0.01, t_end=40)
    assert abs(run.energy[0] - run.momentum[0] @ run.momentum[0] / 4) < 1e-15


def test_a_massless_comet():
    comet = dict(masses=[1, 0, 0], positions=[[0, 0], [1, 0], [0, 9]], velocities=[[0, 0], [0, 0.1], [-1 / 3, 0]])
    with warns("pericentre of body 1 about body 0 at t = 1.1.* at a distance of 0.005"):
        nbody.simulate(**comet, dt=0.01, t_end=10)
    with warns("pericentre of body 2 about body 1"):
        threebody.trajectory(threebody.System(**comet, G=1), dt=0.01, t_end=10, integrator="leapfrog")


def test_a_step_too_long_for_a_light_planet():
    planets = dict(masses=[1, 1e-3, 1e-12], positions=[[0, 0], [25, 0], [0, 1]], velocities=[[0, 0], [0, 0.2], [-1, 0]])
    with warns("dt = 1.5 is too long .* orbit of body 2 about body 0, which takes 6.28"):
        nbody.simulate(**planets, dt=1.5, steps=200)
    with warns("dt = 1.5 is too long .* orbit of body 3 about body 1, which takes 6.28"):
        threebody.trajectory(threebody.System(**planets, G=1), dt=1.5, steps=200, integrator="leapfrog")


def test_a_step_too_long_for_a_light_planets_pericentre():
    p, v, m = [[0, 0], [0.975, 0], [5.2, 0]], [[0, 0], [0, 0.2265], [0, 0.4387]], [1, 1e-9, 1e-3]
    with warns("too long .* the pericentre of body 1 about body 0"):
        nbody.simulate(p, v, m, dt=0.02, t_end=100)
    with warns("too long .* the pericentre of body 2 about body 1"):
        threebody.trajectory(threebody.System(m, p, v, G=1), dt=0.02, t_end=100, integrator="leapfrog")
    before = nbody.simulate(p, v, m, dt=0.005, t_end=0.8).positions[-1]
    true = nbody.simulate(p, v, m, dt=0.8, steps=1, integrator="adaptive").positions[-1]
    assert before == pytest.approx(true, abs=1e-4)


def test_the_tree_tightens_for_a_ring_beside_a_dense_clump():
    flat = np.c_[ring(3001)[:, :2], np.zeros(3001)]
    assert tree_error(np.r_[flat, 100 + 0.01 * np.random.default_rng(0).normal(size=(3001, 3))]) < 1.5e-3


@pytest.mark.parametrize("p, circulations, dt, steps", [
    ([[0, 0], [1, 0], [30, 0], [31, 0]], [1, 1, 1, 1], 10, 20), ([[0, 0], [0.1, 0]], [2 * np.pi, 0], np.pi / 100, 200),
    (np.random.default_rng(1).normal(size=(12, 2)), [1, -1] * 6, 0.05, 20),
], ids=["two far pairs", "a tracer", "both signs"])
def test_a_step_too_long_for_part_of_a_flow(p, circulations, dt, steps):
    with warns("is too long to follow the flow"):
        coarse = vortex.simulate(p, circulations, dt=dt, steps=steps, method="direct", core=0.05)
    fine = vortex.simulate(p, circulations, dt=dt / 100, steps=100 * steps, method="direct", core=0.05, check=False)
    assert np.abs(coarse.positions[-1] - fine.positions[-1]).max() > 0.1


def test_a_trajectory_that_has_lost_its_energy():
    with warns("too long for 'euler'"):
        run = threebody.trajectory(threebody.System(**FIGURE_EIGHT), dt=0.01, t_end=6, integrator="euler")
    assert abs(run.energy[-1] / run.energy[0] - 1) > 0.01


def test_crank_nicolson_that_rings():
    with warns("rings.*scheme='btcs'"):
        assert heat.simulate(np.ones(50), dx=0.02, dt=0.1, steps=5, scheme="crank_nicolson").u.min() < -0.5
    heat.simulate(np.sin(np.linspace(0, np.pi, 52)[1:-1]), dx=0.02, dt=0.1, steps=5, scheme="crank_nicolson")


@pytest.mark.parametrize("method", ["pic", "direct", "p3m"])
@pytest.mark.parametrize("gap", [1e-3, 1e-9])
def test_a_default_core_that_swamps_a_pair(method, gap):
    with warns("default core.*swamps.*core=0"):
        vortex.velocities([[0, 0], [gap, 0]], [1, 1], method=method)
    p, circulations = vortex.two_patches()
    with warns("swamps"):
        vortex.simulate(np.vstack([p, [0.1, 0.1], [0.1 + gap, 0.1]]), np.r_[circulations, 0.1, -0.1], dt=gap**2,
                        steps=20, method=method, domain=None)
    with warns("swamps"):
        vortex.velocities([[0, 0]], [1], targets=[gap, 0], method=method)


def test_a_patch_within_a_few_cells():
    p, circulations = vortex.two_patches()
    with warns("swamps"):
        vortex.velocities(p / 50, circulations)
    with warns("grid is too coarse.*p3m"):
        vortex.velocities(p / 50, circulations, core=1e-4)
    vortex.velocities(p / 50, circulations, domain=None)


def test_vortices_that_turn_too_far_in_a_step():
    with warns("separation of particles 0 and 1 .*smaller dt"):
        vortex.simulate([[0.45, 0.5], [0.55, 0.5]], [1, 1], dt=0.1, steps=50, method="direct", core=0)


@pytest.mark.parametrize("centre, message", [(0, "cuts the vorticity off"), (0.9, "cuts"), (5, "no node")])
def test_a_patch_beyond_the_default_extent(centre, message):
    def disc(x, y):
        return np.hypot(x - centre, y - centre) < 0.2

    with warns(f"{message}.*extent="):
        vortex.patch(disc, spacing=0.01)
    vortex.patch(disc, 0.01, (0, 1, 0, 1))
    vortex.patch(lambda x, y: np.sin(np.pi * x) * np.sin(np.pi * y), 0.07)


@pytest.mark.parametrize("demo", [["galaxies", "-n", "1000"], ["vortex", "--grid", "64", "--t-end", "2"]])
def test_the_demos_do_not_warn(demo, tmp_path, monkeypatch):
    monkeypatch.setattr(motes.Animation, "save", lambda self, path: path)
    assert main(["demo", *demo, "-o", str(tmp_path / "film.gif")]) == 0


@pytest.mark.filterwarnings("ignore::pint.UnitStrippedWarning")
@pytest.mark.parametrize("km", KILOMETRES, ids=["astropy", "pint", "unyt"])
def test_every_array_with_a_unit_is_named(km):
    tried = 0
    for function, keywords in CALLS.values():
        for key, value in keywords.items():
            if isinstance(value, np.ndarray) and value.dtype == float and key != "boundary":
                with pytest.warns(motes.AccuracyWarning) as caught:
                    found = arrays_of(function(**{**keywords, key: value * km}))
                    expected = arrays_of(function(**keywords))
                assert any(f"is in {km}," in str(each.message) and key in str(each.message) for each in caught), key
                assert all(np.array_equal(a, b) for a, b in zip(found, expected, strict=True))
                tried += 1
    assert tried > 50
    with warns(f"^velocities is in {km}"):
        nbody.energy(np.eye(3), [row * km for row in np.eye(3)], [1, 1, 1])
    nbody.accelerations(np.eye(3) * km / km, [1, 1, 1])


def test_a_number_with_a_unit_is_named():
    with warns("^softening is in km"):
        nbody.accelerations(np.eye(3), [1, 1, 1], softening=1 * unyt.km)
    with pytest.raises(TypeError, match="softening must be a real number without a unit such as km"):
        nbody.accelerations(np.eye(3), [1, 1, 1], softening=1 * astropy_units.km)
