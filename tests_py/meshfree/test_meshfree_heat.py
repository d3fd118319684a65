"""The heat equation on a cloud, against exact solutions."""

import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import motes
from motes.meshfree import Dirichlet, Neumann, Robin, box, disc, rectangle, solve_heat, solve_poisson
from tests_py.helpers.clouds import order, uneven
from tests_py.helpers.scenes import GPUS, Stop

pytestmark = pytest.mark.numerical

SQUARE = uneven("jittered", 24)
COLD = Dirichlet(SQUARE.boundary, 0)
NORMAL_SLOPES = dict(zip(SQUARE.parts, (-2, 2, -1, 1)))


def exact(x, y, t):
    return np.cos(3 * t) * np.sin(2 * x + y + 1)


def sides(a):
    return [Robin(SQUARE.parts[name], a, 1, lambda x, y, t, slope=slope: a(t) * exact(x, y, t)
                  + slope * np.cos(3 * t) * np.cos(2 * x + y + 1)) for name, slope in NORMAL_SLOPES.items()]


@pytest.mark.long
@pytest.mark.quick
@pytest.mark.parametrize("boundary, k", [
    (Dirichlet(SQUARE.boundary, exact), lambda t: 1), (sides(lambda t: 0), lambda t: 1),
    (sides(lambda t: 1 + t), lambda t: 1), (Dirichlet(SQUARE.boundary, exact), lambda t: 1 + t),
], ids=["Dirichlet", "Neumann", "a changes", "k changes"])
def test_second_order_in_time(boundary, k):
    def source(t, x, y):
        return (5 * k(t) - 3 * np.tan(3 * t)) * exact(x, y, t)

    steps = np.array([0.025, 0.0125, 0.00625])
    runs = [solve_heat(SQUARE, exact, boundary, dt=dt, t_end=0.4 + dt / 3, k=k, source=source, order=6) for dt in steps]
    errors = [np.abs(run.u[-1] - exact(*SQUARE.points.T, run.times[-1])).max() for run in runs]
    assert order(steps, errors) > 1.7 and errors[-1] < 3e-4


@pytest.mark.parametrize("degree, limit", [(2, 6e-3), (4, 3e-4), (6, 1e-4)])
def test_a_shorter_step_is_no_worse(degree, limit):
    cloud = uneven("random", 20)
    u0, edge = np.sin(np.pi * cloud.points).prod(axis=1), Dirichlet(cloud.boundary, 0)
    errors = [np.abs(solve_heat(cloud, u0, edge, dt=dt, t_end=0.02, order=degree).u[-1]
                     - u0 * np.exp(-0.04 * np.pi**2)).max() for dt in (1e-3, 1e-4, 1e-5)]
    assert max(errors) < limit and errors[2] < 1.05 * errors[0]


@pytest.mark.long
def test_stepping_by_hand_is_no_worse_for_a_short_step():
    cloud, errors = uneven("random", 20), []
    u0 = np.sin(np.pi * cloud.points).prod(axis=1)
    for dt in (1e-4, 1e-5):
        u = u0
        for _ in range(round(0.005 / dt)):
            u = solve_poisson(cloud, -u / dt, Dirichlet(cloud.boundary, 0), c=-1 / dt).u
        errors.append(np.abs(u - u0 * np.exp(-0.01 * np.pi**2)).max())
    assert errors[1] < 1.1 * errors[0] < 5e-3


@given(st.integers(0, 99), st.integers(-9, 20), st.sampled_from([2, 4, 6]))
def test_any_step_is_stable(seed, power, degree):
    cloud = rectangle(1 / 12, jitter=0.45, seed=seed)
    u0 = np.random.default_rng(seed).uniform(-1, 1, len(cloud.points))
    run = solve_heat(cloud, u0, Robin(cloud.boundary, 1, 1, 0), dt=10.0**power, steps=12, save_every=1, order=degree,
                     check=False)
    assert np.abs(run.u).max() < 1.5 and (power < 0 or np.abs(run.u[-1]).max() < 1e-4)


@pytest.mark.quick
@pytest.mark.parametrize("dt", [1, 1e3, 1e30])
def test_an_insulated_plate_keeps_its_heat_for_any_step(dt):
    run = solve_heat(SQUARE, lambda x, y: 2 + np.cos(np.pi * x), Neumann(SQUARE.boundary, 0), dt=dt, steps=9,
                     source=1 / dt)
    np.testing.assert_allclose(run.u[-1], 11, atol=1e-4)


@pytest.mark.parametrize("length, time", [(1, 1), (1e-6, 1e-9), (1e6, 1e15)])
def test_a_cube_in_any_unit(length, time):
    cloud = box(length / 12, length * np.array([0, 1] * 3), jitter=0.2)
    u0 = np.cos(np.pi * cloud.points / length).prod(axis=1)
    run = solve_heat(cloud, 300 + u0, Neumann(cloud.boundary, 0), dt=time / 1e3, steps=30, k=length**2 / time, order=4)
    np.testing.assert_allclose(run.u[-1], 300 + u0 * np.exp(-0.09 * np.pi**2), atol=2e-3)


def test_it_ends_at_the_steady_state():
    cloud = disc(0.05, inner_radius=0.2)
    boundary = [Dirichlet(cloud.parts["inner"], 1), Robin(cloud.parts["outer"], 2, 1, 0)]
    run = solve_heat(cloud, 0, boundary, dt=0.5, steps=30, k=lambda x, y: 2 + x, source=3)
    steady = solve_poisson(cloud, -3, boundary, k=lambda x, y: 2 + x)
    np.testing.assert_allclose(run.u[-1], steady.u, atol=1e-4)
    assert run.at([0.5, 0.1]) == pytest.approx(steady.at([0.5, 0.1]), abs=1e-4) and run.at([0.5, 0.1], state=0) == 0


def test_no_time_is_asked_for_outside_the_run():
    asked = []
    with pytest.warns(motes.AccuracyWarning, match="lower dt"):
        run = solve_heat(SQUARE, 0, COLD, dt=0.1, t_end=0.25, save_every=1,
                         source=lambda x, y, *, t: asked.append(t) or 1)
    assert run.times.tolist() == [0, 0.1, 0.2, 0.25] and 0 < min(asked) and max(asked) == 0.25


def test_a_callables_failure_keeps_the_run_and_a_checkpoint_resumes_it(tmp_path):
    def run(fails, **options):
        def source(x, y, t):
            if fails and 0.705 < t < 0.715:
                raise Stop
            return x * t

        return solve_heat(SQUARE, 1, COLD, dt=0.01, steps=100, save_every=30, source=source, **options)

    with pytest.raises(Stop) as caught:
        run(True, checkpoint=tmp_path / "run")
    assert caught.value.partial.times == pytest.approx([0, 0.3, 0.6, 0.7])
    assert np.array_equal(run(False, checkpoint=tmp_path / "run").u, run(False, threads=1).u)
    with pytest.raises(ValueError, match="later|f"):
        solve_heat(SQUARE, 1, COLD, dt=0.01, steps=100, save_every=30, source=lambda x, y, t: x * min(t, 0.5),
                   checkpoint=tmp_path / "run")


def test_progress_can_stop_it():
    def stop(fraction):
        if fraction > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        solve_heat(SQUARE, 1, COLD, dt=1e-9, steps=10**8, progress=stop)
    assert np.isfinite(caught.value.partial.u).all() and caught.value.partial.times[-1] < 0.1


@pytest.mark.parametrize("device", GPUS)
def test_a_gpu_agrees_with_the_cpu(device):
    cloud = rectangle(1 / 6)
    there, here = (solve_heat(cloud, 1, Dirichlet(cloud.boundary, 0), dt=0.01, t_end=0.035, device=each, check=False).u
                   for each in (device, "cpu"))
    np.testing.assert_allclose(there, here, atol=1e-4)


@pytest.mark.parametrize("change, message", [
    (dict(dt=-1), "dt must be above zero"), (dict(k=lambda t: 1 - t), "k must be above zero"),
    (dict(source=lambda x, y, t: x[1:]), "source at t = 1 must have shape"), (dict(u0=[1, 2]), "u0 must have shape"),
    (dict(source=lambda x, t: x), "source must take the arrays x, y and t"), (dict(dt=1e-200), "k \\* dt"),
    (dict(boundary=Robin(SQUARE.boundary, 1, lambda t: t > 1.5, 0)), "b must be zero at all times or at none"),
])
def test_bad_arguments_are_named(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        solve_heat(**{"points": SQUARE, "u0": 1, "boundary": COLD, "dt": 1, "steps": 3, **change})


def test_an_overflow_is_an_error_with_the_run_so_far():
    with pytest.raises(motes.SimulationError, match="overflows") as caught:
        solve_heat(SQUARE, 1, Robin(SQUARE.boundary, -5, 1, 0), dt=0.005, steps=10**5)
    assert np.isfinite(caught.value.partial.u).all()


@pytest.mark.parametrize("cloud", [disc(0.1, inner_radius=0.4), box(0.2)])
def test_pictures_and_files(cloud, tmp_path):
    run = solve_heat(cloud, 0, Dirichlet(cloud.boundary, lambda t: t), dt=0.02, steps=4, save_every=1)
    run.save(tmp_path / "run.npz")
    copy = motes.load(tmp_path / "run.npz")
    assert copy.plot(state=1).get_title().startswith("t = 0.02")
    with Image.open(copy.animate().save(tmp_path / "run.gif")) as film:
        first = np.asarray(film.convert("RGB"), int)
        film.seek(4)
        assert (np.abs(np.asarray(film.convert("RGB")) - first).max(axis=2) > 50).mean() > 0.05
    assert copy.to_vtk(tmp_path / "run").suffix == ".pvd"
    assert np.array_equal(meshio.read(tmp_path / "run_00004.vtu").point_data["u"], run.u[-1])
