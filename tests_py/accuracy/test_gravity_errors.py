"""The estimate of a run under gravity finds each kind of wrong answer, names its cause, and leaves chaos alone."""

import re

import numpy as np
import pytest

import motes
from motes import nbody, orbits, threebody
from tests_py.helpers.passes import G, MAP, exactly, late_fly_by, pass_by_ceres
from trial.separations import separation_error

pytestmark = pytest.mark.numerical

TRACER_IN_BINARY = [[-0.5, 0], [0.5, 0], [0.1, 0.3]], [[0, -0.5], [0, 0.5], [0, 0]], [0.5, 0.5, 0]


def warns(text):
    return pytest.warns(motes.AccuracyWarning, match=text)


def with_far_tracers(positions, velocities, masses, count=300):
    far = 50 + 10 * np.random.default_rng(0).random((count, np.shape(positions)[1]))
    return np.r_[positions, far], np.r_[velocities, 0 * far], np.r_[masses, np.zeros(count)]


@pytest.mark.quick
@pytest.mark.parametrize("direction", [1, -1])
def test_a_circle_in_forty_steps(direction):
    with warns("separation of bodies 0 and 1 is off by about 51%.*orbit of body 1 about body 0, which takes 6.28"):
        run = nbody.simulate([[0, 0], [1, 0]], [[0, 0], [0, 1]], [1, 0], dt=direction * 2 * np.pi / 40,
                             t_end=direction * 20 * np.pi)
    assert run.error == pytest.approx(np.linalg.norm(run.positions[-1, 1] - [1, 0]), rel=1e-6)


@pytest.mark.parametrize("steps", [3, 63, 64])
def test_a_cluster_that_loses_its_energy(steps):
    with warns("energy has changed"):
        run = nbody.simulate(*nbody.plummer(500, seed=1), dt=0.1, steps=steps)
    assert run.error == pytest.approx(abs(run.energy[-1] / run.energy[0] - 1), rel=0.05)


@pytest.mark.parametrize("crowd", [0, 300])
def test_a_tracer_in_a_binary(crowd):
    assert exactly(*TRACER_IN_BINARY, 5)[0][2] == pytest.approx([0.042, -0.095], abs=1e-3)
    with warns("pericentre of body 2 about body 1 at t = 1.98"):
        nbody.simulate(*with_far_tracers(*TRACER_IN_BINARY, crowd), dt=0.01, t_end=5)


def test_a_small_system_beside_a_cluster():
    """The small system has a millionth of the mass, so the energy tells nothing of it."""
    def run_with_planet_at(radius):
        stars = nbody.plummer(500)
        positions = np.r_[stars.positions, [[80, 0, 0], [80 + radius, 0, 0]]]
        velocities = np.r_[stars.velocities, [[0, 0, 0], [0, np.sqrt(1e-6 / radius), 0]]]
        return nbody.simulate(positions, velocities, np.r_[stars.masses, 1e-6, 0], dt=1e-3, steps=50)

    assert run_with_planet_at(1e-2).error < 1e-3
    with warns("separation of bodies 500 and 501.*orbit of body 501 about body 500"):
        run_with_planet_at(2e-4)


def test_the_moon_under_wisdom_holman():
    speed = np.sqrt(G * 3.04e-6 / 0.00257)
    with warns("orbit of body 2 about body 1, which takes 0.074"):
        nbody.simulate([[0, 0], [1, 0], [1.00257, 0]], [[0, 0], [0, 2 * np.pi], [0, 2 * np.pi + speed]],
                       [1, 3e-6, 3.7e-8], dt=0.0748 / 20, t_end=1, **MAP)


@pytest.mark.parametrize("time_of_pass, t_end, asteroids, save_every", [
    (1, 2, 0, None), (1, 1.2, 0, 1), (-50, -600, 0, None), (50, 100, 1000, 7)])
def test_a_pass_wholly_between_two_steps(time_of_pass, t_end, asteroids, save_every):
    with warns(f"close encounter of bodies 1 and 2 at t = {time_of_pass}, .* a distance of [\\d.]+E-0[56]"):
        nbody.simulate(*pass_by_ceres(time_of_pass, asteroids), dt=np.copysign(0.2, t_end), t_end=t_end,
                       save_every=save_every, **MAP)


def test_a_kozai_asteroid_is_blamed_for_its_pericentre_and_not_for_an_encounter():
    masses = [1, 1e-3, 0]
    start = orbits.to_state(masses, a=[5.2, 2], e=[0, 0.05], inc=[0, 1.45], M=[0, 1], G=G, frame="heliocentric")
    assert nbody.simulate(*start, masses, dt=0.14, t_end=5e3, **MAP).error < 1e-4
    with warns("pericentre of body 2 about body 0") as caught:
        nbody.simulate(*start, masses, dt=0.14, t_end=1e5, **MAP)
    assert "encounter" not in str(caught[0].message)


def test_a_pericentre_inside_the_star_is_not_reached():
    masses = [1, 1e-3, 0]
    start = orbits.to_state(masses, a=[5.2, 1], e=[0, 0.999], M=[0, 3], G=G, frame="heliocentric")
    run = nbody.simulate(*start, masses, dt=0.01, t_end=10, radii=[0.005, 0, 0], **MAP)
    assert len(run.collisions) == 1 and run.error < 1e-3


@pytest.mark.long
def test_a_long_run_counts_a_hundred_orbits_and_any_close_pass():
    steps = dict(dt=1e-3, t_end=6000, integrator="leapfrog")
    x, v, m = late_fly_by(0.5)
    first = nbody.simulate(x, v, m, dt=1e-3, t_end=200 * np.pi)
    added = separation_error(first.positions[-1], exactly(x, v, m, 200 * np.pi)[0])
    assert nbody.simulate(x, v, m, **steps).error == pytest.approx(added, rel=0.2)
    assert threebody.trajectory(threebody.System(m, x, v, G=1), **steps).error == pytest.approx(added, rel=0.2)
    x, v, m = late_fly_by(0.002)
    with warns("close encounter of bodies 0 and 2 at t = 3000"):
        nbody.simulate(x, v, m, **steps)
    with warns("close encounter of bodies 1 and 3 at t = 3000"):
        threebody.trajectory(threebody.System(m, x, v, G=1), **steps)


@pytest.mark.long
@pytest.mark.parametrize("options", [dict(dt=1e-3), dict(dt=0.01, integrator="rk4"), dict(dt=1, integrator="adaptive")],
                         ids=["leapfrog", "rk4", "adaptive"])
def test_chaos_is_no_error(options):
    stars = nbody.plummer(8, seed=3)
    run = nbody.simulate(*stars, t_end=200, softening=0.1, **options)
    finest = nbody.simulate(*stars, dt=200, steps=1, softening=0.1, integrator="adaptive", tol=1e-16)
    assert separation_error(run.positions[-1], finest.positions[-1]) > 0.3 and run.error < 0.005


def test_a_chaotic_system_with_too_long_a_step_is_still_loud():
    with warns("dt = 0.05 is too long"):
        nbody.simulate(*nbody.plummer(8, seed=3), dt=0.05, t_end=200, softening=0.03)


def test_a_run_through_a_collision_of_two_points():
    with warns("bodies 0 and 1 .* collide") as caught:
        nbody.simulate([[0, 0], [1, 0]], np.zeros((2, 2)), 1, dt=0.01, t_end=2)
    assert float(re.search(r"by t = (\S+)\. ", str(caught[0].message))[1]) == pytest.approx(np.pi / 4, rel=1e-3)


@pytest.mark.parametrize("collisions", ["stop", "merge"])
def test_bodies_with_radii(collisions):
    bodies = [[0, 0], [1, 0], [0, 4]], [[0, 0], [0, 0.2], [-0.7, 0]], [1, 1, 1e-3]
    options = dict(t_end=30, radii=0.05, collisions=collisions, save_every=50)
    run = nbody.simulate(*bodies, dt=1e-3, **options)
    assert len(run.collisions) == 1 and 1e-9 < run.error < 1e-3
    with warns("too long"):
        nbody.simulate(*bodies, dt=0.25, integrator="euler", **options)


def test_the_galaxy_collision_is_right_to_its_end(tmp_path):
    scene = nbody.colliding_galaxies(300)
    run = scene.simulate(save_every=1000)
    assert run.error < 0.005 and run.times == pytest.approx(scene.dt * np.arange(0, 4001, 1000))

    # A checkpoint in the scene's whole steps goes on in them.
    options = dict(t_end=10 * scene.dt, checkpoint=tmp_path / "run")
    assert scene.simulate(dt=scene.dt, **options).settings == scene.simulate(**options).settings


@pytest.mark.parametrize("offset", [0, 1e-14])
def test_two_tracers_on_one_spot_are_not_chaos(offset):
    with warns("orbit of body [12] about body 0"):
        run = nbody.simulate([[0, 0], [1, 0], [1, offset]], [[0, 0], [0, 1], [0, 1]], [1, 0, 0], dt=0.3, t_end=20)
    assert run.error == pytest.approx(0.54, abs=0.01)


def test_two_tracers_that_cross_by_chance():
    run = nbody.simulate([[0, 0], [1, 0], [-1, 0]], [[0, 0], [0, 1], [0, 1]], [1, 0, 0], dt=2 * np.pi / 1000,
                         steps=1000, save_every=10)
    assert run.error < 0.005


def test_chaos_does_not_hide_the_error_of_a_regular_pair():
    stars = nbody.plummer(5, seed=3)
    positions = np.r_[stars.positions, [[1e5, 0, 0], [1e5 + 1, 0, 0]]]
    velocities = np.r_[stars.velocities, [[0, 0, 0], [0, 100, 0]]]
    with warns("separation of bodies 5 and 6"):
        nbody.simulate(positions, velocities, np.r_[stars.masses, 1e4, 0], dt=2e-4, t_end=6, softening=0.1)


@pytest.mark.parametrize("host_mass, radius, companion_mass", [(1e-3, 0.03, 0), (1e-10, 1e-4, 1e-10)],
                         ids=["a moon", "a binary asteroid"])
def test_wisdom_holman_finds_one_satellite_in_a_belt(host_mass, radius, companion_mass):
    masses = np.r_[1.0, np.full(200, companion_mass)]
    x, v = orbits.to_state(masses, a=np.linspace(2, 3, 200), M=2.4 * np.arange(200))
    masses[107], masses[108] = host_mass, companion_mass
    x[107], v[107] = [5.2, 0, 0], [0, 5.2**-0.5, 0]
    x[108], v[108] = x[107] + [radius, 0, 0], v[107] + [0, np.sqrt((host_mass + companion_mass) / radius), 0]
    with warns("orbit of body 108 about body 107"):
        nbody.simulate(x, v, masses, dt=0.05, t_end=10, integrator="wisdom_holman")


def test_a_hard_binary_inside_a_cluster():
    x, v, m = nbody.plummer(200, seed=3)
    with warns("separation of bodies 5 and 200"):
        nbody.simulate(np.vstack([x, x[5] + [0.002, 0, 0]]), np.vstack([v, v[5] + [0, 5**0.5, 0]]), np.r_[m, 0.005],
                       dt=1e-4, t_end=0.2)


@pytest.mark.parametrize("dt", [1e-4, 0.01])
def test_rounding_far_from_the_origin(dt):
    with warns("so far from the origin"):
        nbody.simulate(1e12 + np.array([[0, 0], [1, 0]]), [[0, 0], [0, 1]], [1, 1e-3], dt=dt, t_end=20)


def test_a_merger_destroys_the_error_of_the_last_steps_before_it():
    run = nbody.simulate([[0, 0], [1, 0], [0, 5]], [[0, 0], [0, 0], [-0.47, 0]], [1, 0.1, 0], dt=0.01, t_end=10,
                         radii=0.05, collisions="merge")
    assert len(run.collisions) == 1 and run.error < 1e-5
