"""Runs in time against exact orbits, invariants, SciPy and torch."""

import re

import numpy as np
import pytest
import torch
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import motes
from motes.nbody import colliding_galaxies, energy, plummer, simulate, two_heavy_bodies
from tests_py.helpers.scenes import EIGHT_PERIOD, FIGURE_EIGHT, GPUS, ORDERS, PYTHAGOREAN, Stop

pytestmark = pytest.mark.numerical

FIXED = ["leapfrog", "euler", "rk2", "rk4"]


def kepler(e, time=0.0):
    """Masses 0.75 and 0.25 with a period of 2π, at pericentre at time zero."""
    anomaly = brentq(lambda E: E - e * np.sin(E) - time, time - 1.1, time + 1.1, xtol=1e-15)
    minor = np.sqrt(1 - e * e)
    p = np.array([np.cos(anomaly) - e, minor * np.sin(anomaly), 0])
    v = np.array([-np.sin(anomaly), minor * np.cos(anomaly), 0]) / (1 - e * np.cos(anomaly))
    return np.outer([-0.25, 0.75], p), np.outer([-0.25, 0.75], v), [0.75, 0.25]


@pytest.mark.quick
@pytest.mark.parametrize("integrator", FIXED)
def test_fitted_order(integrator):
    """The last step is a short one."""
    steps = np.array([200, 400, 800]) * (20 if integrator == "euler" else 1) + 0.4
    errors = [np.abs(simulate(*kepler(0.3), dt=2 / count, t_end=2, integrator=integrator).positions[-1]
                     - kepler(0.3, 2)[0]).max() for count in steps]
    assert -np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(ORDERS[integrator], abs=0.1)


@pytest.mark.quick
def test_the_adaptive_error_follows_tol_on_an_eccentric_orbit():
    tols = 10.0 ** -np.arange(5, 14, 2)
    errors = np.array([np.abs(simulate(*kepler(0.9), dt=1, t_end=20, integrator="adaptive", tol=tol).positions[-1]
                              - kepler(0.9, 20)[0]).max() for tol in tols])
    assert (errors < 2e3 * tols).all() and np.polyfit(np.log(tols), np.log(errors), 1)[0] > 0.8


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("integrator, dt, limit", [("adaptive", 0.1, 1e-10), ("rk4", 1e-4, 1e-8),
                                                   ("leapfrog", 1e-5, 1e-4)])
def test_a_kepler_orbit_of_eccentricity_nine_tenths(integrator, dt, limit, direction):
    run = simulate(*kepler(0.9), dt=direction * dt, t_end=direction * 7.25, save_every=round(0.5 / dt),
                   integrator=integrator)
    np.testing.assert_allclose(run.times, direction * np.r_[0:7.1:0.5, 7.25], rtol=1e-15)
    np.testing.assert_allclose(run.positions, [kepler(0.9, time)[0] for time in run.times], atol=limit, rtol=0)
    np.testing.assert_allclose(run.energy, -0.75 * 0.25 / 2, rtol=limit)
    np.testing.assert_allclose(run.angular_momentum - [0, 0, 0.75 * 0.25 * np.sqrt(1 - 0.81)], 0, atol=1e-11)


@pytest.mark.quick
@pytest.mark.parametrize("integrator, limit", [("leapfrog", 1e-6), ("rk2", 1e-5), ("rk4", 1e-8), ("adaptive", 1e-8)])
def test_the_figure_eight_closes(integrator, limit):
    run = simulate(**FIGURE_EIGHT, dt=1e-4, t_end=EIGHT_PERIOD, integrator=integrator)
    np.testing.assert_allclose(run.positions[-1], run.positions[0], atol=limit)


def test_adaptive_follows_close_passes_like_the_taylor_method_even_far_away():
    expected = motes.threebody.trajectory(motes.threebody.System(**PYTHAGOREAN), dt=1, steps=20).positions[-1]
    moved = dict(PYTHAGOREAN, positions=np.add(PYTHAGOREAN["positions"], 2.0**20), velocities=np.full((3, 3), 64))
    run = simulate(**moved, dt=1, steps=20, integrator="adaptive")
    np.testing.assert_allclose(run.positions[-1] - 2.0**20 - 20 * 64, expected, atol=1e-6)


def torch_pull(p, m, softening):
    d = p[None] - p[:, None]
    return (d * (m / ((d * d).sum(2) + softening**2) ** 1.5)[..., None]).sum(1)


@pytest.mark.quick
@pytest.mark.parametrize("integrator", FIXED)
@pytest.mark.parametrize("n, device", [(7, "cpu"), (200, "cpu"), *((21, device) for device in GPUS)])
def test_agrees_with_torch(integrator, n, device):
    scene, dt = plummer(n), 0.01
    p, v, m = map(torch.tensor, scene)
    run = simulate(p, v, m, dt=dt, steps=10, softening=0.05, integrator=integrator, device=device)
    for _ in range(10):
        a = torch_pull(p, m, 0.05)
        if integrator == "euler":
            p, v = p + dt * v, v + dt * a
        elif integrator == "leapfrog":
            p = p + dt * (v + dt / 2 * a)
            v = v + dt / 2 * (a + torch_pull(p, m, 0.05))
        else:
            v2, a2 = v + dt / 2 * a, torch_pull(p + dt / 2 * v, m, 0.05)
            v3, a3 = v + dt / 2 * a2, torch_pull(p + dt / 2 * v2, m, 0.05)
            v4, a4 = v + dt * a3, torch_pull(p + dt * v3, m, 0.05)
            p, v = (p + dt * v2, v + dt * a2) if integrator == "rk2" else (
                p + dt / 6 * (v + 2 * v2 + 2 * v3 + v4), v + dt / 6 * (a + 2 * a2 + 2 * a3 + a4))
    np.testing.assert_allclose([run.positions[-1], run.velocities[-1]], [p.numpy(), v.numpy()], atol=1e-13)


@pytest.mark.parametrize("n, options, limit", [(150, {}, 1e-10), (150, dict(precision="single"), 1e-5),
                                               (150, dict(method="tree"), 1e-2), (5, dict(device="emulator"), 1e-10)])
def test_adaptive_agrees_with_scipy(n, options, limit):
    p, v, m = plummer(n)

    def rate(_, y):
        return np.r_[y[3 * n:], torch_pull(torch.tensor(y[:3 * n]).view(n, 3), torch.tensor(m), 0.1).numpy().ravel()]

    expected = solve_ivp(rate, (0, 0.5), np.r_[p.ravel(), v.ravel()], "DOP853", rtol=1e-13, atol=1e-13).y[:3 * n, -1]
    run = simulate(p, v, m, dt=0.5, steps=1, softening=0.1, integrator="adaptive", **options)
    np.testing.assert_allclose(run.positions[-1].ravel(), expected, atol=limit)


def test_leapfrog_keeps_the_energy_bounded_and_retraces_its_steps():
    with pytest.warns(motes.AccuracyWarning, match="separation of bodies 0 and 1"):  # The phase drifts all the same.
        run = simulate(*kepler(0.5), dt=0.01, steps=1_000_000, save_every=97)
    errors = np.abs(run.energy / run.energy[0] - 1)
    assert errors[-1000:].max() < 1.05 * errors[:1000].max() < 1e-3
    there = plummer(300).simulate(steps=200)
    back = simulate(there.positions[-1], there.velocities[-1], there.masses, dt=-1 / 128, steps=200, softening=0.02)
    np.testing.assert_allclose(back.positions[-1], there.positions[0], atol=1e-11)
    assert np.abs(there.momentum).max() < 1e-15 and np.ptp(there.angular_momentum, axis=0).max() < 1e-15


@pytest.mark.parametrize("integrator", FIXED)
@pytest.mark.parametrize("n, options", [(5, {}), (500, {}), (500, dict(precision="single")),
                                        (3000, dict(method="tree")), (3000, dict(method="tree", precision="single")),
                                        (9, dict(device="emulator", precision="single"))])
def test_continuing_or_saving_otherwise_changes_no_bit(integrator, n, options):
    """A runaway body makes the extent, and with it the kernels' unit, differ between the parts."""
    p, v, m = plummer(n)
    v[2], m[1] = (3e4, 0, 0), 0
    options = dict(options, dt=0.013, softening=0.01, G=1.3, integrator=integrator, check=False)
    whole = simulate(p, v, m, steps=12, **options)
    often = simulate(p, v, m, steps=12, save_every=5, threads=3, **options)
    rest = simulate(often.positions[1], often.velocities[1], m, steps=7, threads=1, **options)
    for other in (often, rest):
        assert np.array_equal(other.positions[-1], whole.positions[-1])
        assert np.array_equal(other.velocities[-1], whole.velocities[-1])


def test_single_precision_runs_in_si_units():
    scene = colliding_galaxies(400)
    single, double = (scene.simulate(steps=100, precision=precision) for precision in ("single", "double"))
    assert 0 < np.abs(single.positions - double.positions).max() < 1e-5 * 1e21


@pytest.mark.parametrize("integrator", [*FIXED, "adaptive"])
def test_free_flight_and_empty_runs(integrator):
    run = simulate([[1, 2]], [[3, 4]], [5], dt=0.5, steps=4, integrator=integrator)
    np.testing.assert_allclose(run.positions, [[[1, 2]], [[7, 10]]], rtol=1e-15)
    assert run.momentum.tolist() == [[15, 20]] * 2 and run.angular_momentum[0].tolist() == [0, 0, -10]
    assert simulate([], [], [], dt=1, steps=3, integrator=integrator).positions.shape == (2, 0, 3)
    assert simulate(*kepler(0), dt=1, steps=0, integrator=integrator).times.tolist() == [0]
    at_rest = simulate(np.eye(3), np.zeros((3, 3)), np.zeros(3), dt=1, steps=3, integrator=integrator)
    assert np.array_equal(at_rest.positions[-1], np.eye(3))


@pytest.mark.parametrize("device", ["cpu", "emulator"])
def test_a_collision_names_the_step_and_the_bodies_and_keeps_the_run(device):
    p, v = [[0, 50, 0], [-7, 0, 0], [7, 0, 0]], [[0, 0, 0], [1, 0, 0], [-1, 0, 0]]
    with pytest.raises(motes.SimulationError, match="step 7, after t = 6.*bodies 1 and 2") as caught:
        simulate(p, v, [0, 1e-30, 1e-30], dt=1, steps=100, save_every=4, device=device)
    assert caught.value.partial.times.tolist() == [0, 4, 6] and caught.value.partial.positions[-1, 1, 0] == -1


def test_adaptive_stops_at_the_time_of_a_head_on_collision():
    with pytest.raises(motes.SimulationError, match="bodies 0 and 1") as caught:
        simulate([[-1, 0], [1, 0]], np.zeros((2, 2)), [1, 1], dt=1, steps=5, integrator="adaptive")
    assert caught.value.partial.times[-1] == pytest.approx(np.pi / np.sqrt(2), rel=1e-10)


def test_overflow_is_no_silent_infinity():
    with pytest.raises(motes.SimulationError, match="overflows"):
        simulate([[0, 0], [1e300, 0]], [[1e300, 0], [0, 0]], [0, 0], dt=1e9, steps=5)


def test_too_many_snapshots_are_refused_with_a_save_every_that_fits(monkeypatch):
    monkeypatch.setattr(motes._memory, "available", lambda: 50_000_000)
    with pytest.raises(motes.TooLargeError, match="save_every=") as caught:
        simulate(*kepler(0), dt=1e-3, steps=10**6, save_every=1)
    fitting = int(re.search(r"save_every=(\d+)", str(caught.value))[1])
    assert len(simulate(*kepler(0), dt=1e-3, steps=10**6, save_every=fitting).times) > 10**5


@pytest.mark.parametrize("options, message", [
    (dict(integrator="ab2"), "integrator"), (dict(tol=1e-9), "tol"), (dict(dt=0), "dt"),
])
def test_bad_settings(options, message):
    with pytest.raises(ValueError, match=message):
        simulate(*kepler(0), **{"dt": 1, "steps": 1, **options})


@pytest.mark.parametrize("n, integrator", [(2, "leapfrog"), (2, "adaptive"), (3000, "rk4")])
def test_an_endless_run_can_be_stopped(n, integrator):
    def stop(fraction):
        if fraction > 0:
            raise Stop

    with pytest.raises(Stop):
        plummer(n).simulate(steps=10**13, integrator=integrator, progress=stop)


@pytest.mark.long
def test_scenes_have_their_stated_properties():
    p, v, m = plummer(20_000, seed=5)
    kinetic = m @ (v**2).sum(axis=1) / 2
    assert energy(p, v, m) == pytest.approx(-0.25, rel=0.03) and kinetic == pytest.approx(0.25, rel=0.03)
    assert np.median(np.linalg.norm(p, axis=1)) == pytest.approx(0.769, rel=0.02)
    assert np.array_equal(p, plummer(20_000, seed=5).positions)

    galaxies = colliding_galaxies(1001)
    first, second = (galaxies.groups == 0), (galaxies.groups == 1)
    closing = (galaxies.masses * (1.0 * first - second)) @ galaxies.velocities / 2e42
    assert galaxies.masses.sum() == pytest.approx(4e42) and closing == pytest.approx([3.5e5, 0, 0], abs=1e-6)
    assert np.ptp(galaxies.positions[first, 0]) == pytest.approx(1e21, rel=0.05)

    run = two_heavy_bodies().simulate()
    assert run.masses[1] / run.masses[2] == pytest.approx(200) and run.positions.shape == (2, 2048, 3)
    assert run.times[-1] == 1 and run.energy[1] == pytest.approx(run.energy[0], rel=1e-3)


def test_a_galaxy_of_the_merger_starts_in_equilibrium():
    scene = motes.nbody.galaxy_merger(30_000)
    own = scene.groups % 2 == 0
    run = simulate(*(part[own] for part in scene), G=scene.G, softening=scene.softening, dt=3, t_end=300, method="tree")
    stars = run.positions[:, scene.groups[own] == 0]
    stars = (stars - stars.mean(axis=1, keepdims=True)) @ np.linalg.svd(stars[0] - stars[0].mean(axis=0), False)[2].T
    for size in (np.median(np.linalg.norm(stars, axis=2), axis=1), np.median(abs(stars[..., 2]), axis=1)):
        assert size[1] == pytest.approx(size[0], rel=0.15)
