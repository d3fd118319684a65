"""Close passes and tight pairs keep their digits under the adaptive methods, wherever they are."""

import numpy as np
import pytest

import motes
from motes.nbody import plummer, simulate
from motes.threebody import System, divergence_map, divergence_times, trajectory
from tests_py.helpers.scenes import INTEGRATORS, PYTHAGOREAN

pytestmark = pytest.mark.numerical

E = 0.9999
BINARY = (1 + E) / 2 * np.array([[-1.0, 0, 0], [1, 0, 0]])
BINARY_VELOCITIES = np.sqrt((1 - E) / (1 + E) / 2) * np.array([[0, -1.0, 0], [0, 1, 0]])
TEN_ORBITS = dict(dt=20 * np.pi / np.sqrt(2), steps=1, integrator="adaptive")
YEAR = dict(G=4 * np.pi**2, integrator="adaptive")


def semi_major_axes(run, pairs, mass=2):
    d, w = (states[-1, 1:2 * pairs:2] - states[-1, :2 * pairs:2] for states in (run.positions, run.velocities))
    return 1 / (2 / np.linalg.norm(d, axis=1) - (w * w).sum(axis=1) / mass)


def energy_error(run):
    return np.abs(run.energy / run.energy[0] - 1).max()


def asteroids(count):
    """The Sun, the Earth and others on circles, in years and astronomical units."""
    z = np.r_[1, np.linspace(2, 3, count)] * np.exp(1j * np.arange(count + 1))
    w = 2j * np.pi * z / np.abs(z) ** 1.5
    return [np.vstack([[0, 0], np.c_[each.real, each.imag]]) for each in (z, w)]


@pytest.mark.parametrize("origin", [0, -1e4 / 3, 2.0**20])
@pytest.mark.parametrize("drift", [0, 1024])
def test_an_eccentric_binary_far_from_a_third_body(origin, drift):
    p, v = np.vstack([BINARY, [1e4, 0, 0]]) + origin, np.vstack([BINARY_VELOCITIES, [0, 0, 0]]) + [0, 0, drift]
    for run in (simulate(p, v, [1, 1, 1], **TEN_ORBITS), trajectory(System([1, 1, 1], p, v, 1), **TEN_ORBITS)):
        assert semi_major_axes(run, 1) == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize("pairs", [3, 17, 80])
def test_several_such_binaries_far_apart(pairs):
    places = 1e5 * np.random.default_rng(pairs).permutation(np.indices((5, 5, 5)).reshape(3, -1).T)[:pairs]
    run = simulate((places[:, None] + BINARY).reshape(-1, 3), np.tile(BINARY_VELOCITIES, (pairs, 1)),
                   np.ones(2 * pairs), **TEN_ORBITS)
    assert semi_major_axes(run, pairs) == pytest.approx(1, abs=1e-8)


@pytest.mark.parametrize("options, others", [(dict(device="emulator"), 1), (dict(method="tree"), 5000)])
def test_a_binary_far_from_the_rest_on_a_gpu_and_in_the_tree(options, others):
    """Its positions are rounded to 1e-4 of its size there."""
    far = 2.0**40 * (plummer(others).positions + [3, 0, 0])
    p, v = np.vstack([[-0.5, 0, 0], [0.5, 0, 0], far]), np.vstack([[0, -0.5, 0], [0, 0.5, 0], 0 * far])
    run = simulate(p, v, np.r_[0.5, 0.5, np.full(others, 100 / others)], dt=1, steps=1, integrator="adaptive",
                   **options)
    assert run.positions[-1, 1] - run.positions[-1, 0] == pytest.approx([np.cos(1), np.sin(1), 0], abs=1e-10)


def test_a_slow_binary_beside_a_fast_body():
    run = simulate(np.vstack([BINARY, [1e4, 0, 0]]), np.vstack([BINARY_VELOCITIES, [1e5, 0, 0]]), [1, 1, 0],
                   **TEN_ORBITS)
    assert semi_major_axes(run, 1) == pytest.approx(1, abs=1e-8)


@pytest.mark.long
def test_a_tighter_tolerance_is_never_worse_in_a_cluster():
    errors = [energy_error(simulate(*plummer(256, seed=1), dt=10, steps=1, integrator="adaptive", tol=tol))
              for tol in (1e-7, 1e-10, 1e-13, 1e-15)]
    rounding = 1e-14
    assert errors[2] < 1e-12 and all(later < max(error, rounding) for error, later in zip(errors, errors[1:]))


@pytest.mark.parametrize("count", [0, 50])
@pytest.mark.parametrize("options", [dict(method="tree"), dict(precision="single"), dict(method="tree", tol=1e-14)])
def test_the_earth_returns_whatever_the_method(count, options):
    run = simulate(*asteroids(count), np.r_[1, np.zeros(count + 1)], dt=1, t_end=100, **YEAR, **options)
    assert run.positions[-1, 1] == pytest.approx([1, 0], abs=1e-9)


@pytest.mark.long
@pytest.mark.parametrize("count, options, limit", [(50, dict(precision="single"), 1e-4),
                                                   (4200, dict(method="tree"), 1e-4)])
def test_the_tolerance_follows_each_bodys_own_noise(count, options, limit):
    """The light bodies make the forces on each other noisy, but hardly the Earth's."""
    run = simulate(*asteroids(count), np.r_[1, np.full(count + 1, 1e-16)], dt=1, t_end=3, **YEAR, **options)
    assert run.positions[-1, 1] == pytest.approx([1, 0], abs=limit)


def test_a_tolerance_below_the_noise_warns():
    with pytest.warns(motes.AccuracyWarning, match="below the noise.*double precision"):
        plummer(50).simulate(t_end=0.1, integrator="adaptive", precision="single", tol=1e-12)


def test_burraus_problem_keeps_its_energy_in_any_order_of_the_bodies():
    """Each pair passes close at some time, so no one origin serves."""
    ends = []
    for turn in range(3):
        rolled = {name: value if name == "G" else np.roll(value, turn, axis=0) for name, value in PYTHAGOREAN.items()}
        run = trajectory(System(**rolled), dt=10, steps=7, save_every=1, tol=1e-16)
        assert energy_error(run) < 1e-11
        ends.append(np.roll(run.positions[-1], -turn, axis=0))
    assert np.ptp(ends, axis=0).max() < 0.01 and np.linalg.norm(ends[0][0]) > 20


def free_fall(masses):
    return System(3 * np.divide(masses, sum(masses)), [[0, 0, 0], [-0.5, 0, 0], [0.5, 0, 0]], np.zeros((3, 3)), G=1)


@pytest.mark.parametrize("device", ["cpu", "emulator"])
def test_two_sensitive_pixels_of_the_free_fall(device):
    result = divergence_times([[0.06875, 0.1125], [0.26875, 0.1875]], free_fall([1, 1, 1]), steps=200, dt=0.05,
                              integrator="adaptive", device=device)
    assert result.steps.tolist() == [157, 93]


@pytest.mark.long
@pytest.mark.parametrize("masses", [[1, 1, 1], [3, 4, 5], [1, 10, 100], [1, 0.01, 1], [0.001, 1, 1]])
def test_the_default_free_fall_map_is_the_true_one(masses):
    usual, tight, tightest = (divergence_map(free_fall(masses), resolution=20, extent=(0, 0.5, 0.05, 0.8), steps=200,
                                             dt=0.05, integrator="adaptive", tol=tol).steps
                              for tol in (None, 1e-15, 1e-16))
    settled = tight == tightest
    assert settled.mean() > 0.95 and (usual == tightest)[settled].mean() >= 0.99


GIANTS = System([1, 9.5e-4, 2.9e-4], [[0, 0], [5.2, 0], [0, 9.55]], [[0, 0], [0, 2.755], [-2.033, 0]], G=YEAR["G"])


def test_how_often_states_are_kept_does_not_limit_a_run():
    seldom, often = (trajectory(GIANTS, dt=dt, t_end=1e5, save_every=1) for dt in (100, 1))
    assert energy_error(seldom) < 1e-9
    np.testing.assert_allclose(seldom.positions, often.positions[::100], atol=1e-4)
    pixel = divergence_times([[5.2, 0]], GIANTS, axes=("x2", "y2"), shift=0, dt=100, steps=1000, integrator="adaptive")
    assert pixel.steps.tolist() == [1000]


def test_a_kozai_cycle_reaches_its_eccentricity():
    """A tracer inclined by 70 degrees to a distant perturber's circle."""
    tilt = np.radians(70)
    system = System([1, 0, 1], [[0, 0, 0], [1, 0, 0], [20, 0, 0]],
                    [[0, 0, 0], [0, np.cos(tilt), np.sin(tilt)], [0, np.sqrt(0.1), 0]], G=1)
    run = trajectory(system, dt=100, t_end=1e5, save_every=1)
    d, w = run.positions[:, 1] - run.positions[:, 0], run.velocities[:, 1] - run.velocities[:, 0]
    e = np.linalg.norm(np.cross(w, np.cross(d, w)) - d / np.linalg.norm(d, axis=1)[:, None], axis=1)
    assert e.max() == pytest.approx(np.sqrt(1 - 5 / 3 * np.cos(tilt) ** 2), abs=0.02)


@pytest.mark.parametrize("integrator", INTEGRATORS)
@pytest.mark.parametrize("mass, end", [(1, [np.cos(1), np.sin(1)]), (0, [1, 1])])
@pytest.mark.parametrize("turn", range(3))
def test_massless_bodies_on_one_spot_do_not_collide(integrator, mass, end, turn):
    system = System(*(np.roll(each, turn, axis=0) for each in (
        [0, 0, mass], [[1, 0], [1, 0], [0, 0]], [[0, 1], [0, 1], [0, 0]])), G=1)
    run = trajectory(system, dt=1e-4, t_end=1, integrator=integrator)
    assert np.roll(run.positions[-1], -turn, axis=0)[:2] == pytest.approx(np.array([end, end]), abs=1e-3)
    axes = f"x{turn + 1}", f"y{turn + 1}"
    pixel = divergence_times([[1, 0]], system, axes=axes, body=turn + 1, steps=100, integrator=integrator)
    assert pixel.steps.tolist() == [100] and not pixel.failed.any()


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_three_massless_bodies_leave_one_spot(integrator):
    velocities = np.array([[0, 1], [0, 0], [0, -1]])
    path = trajectory(System([0, 0, 0], np.zeros((3, 2)), velocities, G=1), dt=1, steps=10, integrator=integrator)
    np.testing.assert_allclose(path.positions[-1], 10 * velocities, atol=1e-12)
