"""The estimate of a solution's error, against problems whose solutions are known."""

import warnings

import numpy as np
import pytest
from scipy.special import erfc

import motes
from motes.meshfree import Dirichlet, Neumann, Robin, box, disc, polygon, rectangle, solve_heat, solve_poisson
from tests_py.helpers.clouds import robin, uneven, wave
from tests_py.helpers.scenes import Stop

pytestmark = pytest.mark.numerical

SQUARE = rectangle(0.025)
X, Y = SQUARE.points.T
COLD = Dirichlet(SQUARE.boundary, 0)
ALONG_X = [Neumann(SQUARE.boundary, 0), Dirichlet(SQUARE.parts["left"], 0), Dirichlet(SQUARE.parts["right"], 1)]


def true_error(result, truth):
    return np.abs(result.u - truth).max() / np.abs(truth).max()


def loud(advice, solve, *arguments, **keywords):
    with pytest.warns(motes.AccuracyWarning, match=f"u is off by .*{advice}"):
        return solve(*arguments, **keywords)


@pytest.mark.quick
@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize("a, b", [(1, 0), (2, 1)])
def test_the_estimate_is_near_the_error_and_changes_nothing(a, b, order):
    cloud = uneven("jittered", 24)
    u = wave(cloud.points)[0]
    checked, plain = (solve_poisson(cloud, -13 * u, robin(cloud, cloud.boundary, a, b), order=order, check=check)
                      for check in (True, False))
    assert 0.2 < checked.error / true_error(checked, u) < 5
    assert plain.error is None and np.array_equal(plain.u, checked.u) and plain.iterations == checked.iterations


def test_a_weak_robin_condition_is_loud():
    cloud = disc(0.04)
    angle = np.pi * (cloud.points**2).sum(axis=1)
    f = -4 * np.pi * (np.sin(angle) + angle * np.cos(angle))
    loud("Only a small a", solve_poisson, cloud, f, Robin(cloud.boundary, 0.01, 1, -0.01))


def test_a_resonance_is_loud():
    loud("resonance", solve_poisson, SQUARE, 1, COLD, c=19.7)


@pytest.mark.parametrize("order", [2, 4, 6])
def test_a_thin_layer_is_loud(order):
    left = SQUARE.parts["left"]
    walls = [Neumann(left, 200), Neumann(SQUARE.boundary & ~left, 0)]
    result = loud("a length of 0.005", solve_poisson, SQUARE, 0, walls, c=-4e4, order=order)
    assert 0.2 < result.error / true_error(result, np.exp(-200 * X)) < 5


@pytest.mark.parametrize("is_array", [False, True])
def test_a_small_square_source_is_loud(is_array):
    def source(x, y):
        return -1.0 * (np.maximum(np.abs(x - 0.5), np.abs(y - 0.5)) < 0.0501)

    loud("The source changes abruptly", solve_poisson, SQUARE, source(X, Y) if is_array else source, COLD)


@pytest.mark.parametrize("thickness, k", [(0.005, 1e-3), (2e-4, 1e-4), (0.01, 0.1)])
def test_a_film_between_the_points_is_loud(thickness, k):
    result = loud("thin layer", solve_poisson, SQUARE, 0, ALONG_X,
                  k=lambda x, y: np.where(np.abs(x - 0.512) < thickness / 2, k, 1))
    np.testing.assert_allclose(result.u, X, atol=1e-8)


def test_a_source_or_a_heated_spot_that_no_point_sees_is_loud():
    spot = loud("The source", solve_poisson, SQUARE, lambda x, y: 1.0 * (np.abs(x - 0.512) < 0.005), COLD)
    assert spot.error == 1
    bottom = SQUARE.parts["bottom"]
    walls = [Neumann(bottom, lambda x, y: 1.0 * (np.abs(x - 0.512) < 0.005)), Dirichlet(SQUARE.boundary & ~bottom, 0)]
    loud("A boundary condition", solve_poisson, SQUARE, 0, walls)


def test_a_function_need_not_have_values_between_the_points():
    values = -np.ones(len(X))
    expected = solve_poisson(SQUARE, values, COLD)
    for source in (lambda x, y: values), (lambda x, y: np.where(np.isin(x, X), -1, np.nan)):
        assert solve_poisson(SQUARE, source, COLD).error == expected.error


def test_a_smooth_k_and_a_fin_are_quiet():
    cloud = rectangle(0.025, (1e-3, 1, 0, 1))
    result = solve_poisson(cloud, lambda x, y: 4 * x, Dirichlet(cloud.boundary, lambda x, y: x * x), k=lambda x, y: x)
    assert result.error < 1e-6
    fin = polygon(0.03, [(0, 0), (1, 0), (1, 0.2), (0.53, 0.2), (0.53, 0.8), (0.47, 0.8), (0.47, 0.2), (0, 0.2)])
    u = wave(fin.points)[0]
    assert solve_poisson(fin, -13 * u, robin(fin, fin.boundary, 2, 1), order=4).error < 1e-3


@pytest.mark.parametrize("overlaps", [False, True])
def test_a_hot_lid_is_right_beside_its_corners(overlaps):
    cloud = rectangle(1 / 16)
    lid = cloud.parts["top"]
    result = solve_poisson(cloud, 0, [Dirichlet(cloud.boundary & (overlaps | ~lid), 0), Dirichlet(lid, 1)])
    x, y = np.pi * cloud.points[~cloud.boundary].T
    n = np.arange(1, 200, 2)[:, None]
    series = (4 / np.pi / n * np.sin(n * x) * np.sinh(n * y) / np.sinh(n * np.pi)).sum(axis=0)
    np.testing.assert_allclose(result.u[~cloud.boundary], series, atol=0.005)


def test_the_error_is_drawn_where_it_lies_and_is_saved(tmp_path):
    peak = np.exp(-200 * ((X - 0.3) ** 2 + (Y - 0.6) ** 2))
    result = solve_poisson(SQUARE, peak, COLD)
    result.save(tmp_path / "result.npz")
    copy = motes.load(tmp_path / "result.npz")
    dots = copy.plot(error=True).collections[0]
    assert copy.error == result.error == dots.get_array().max()
    assert np.abs(dots.get_offsets()[dots.get_array().argmax()] - [0.3, 0.6]).max() < 0.1
    with pytest.raises(ValueError, match="check=True"):
        solve_poisson(SQUARE, peak, COLD, check=False).plot(error=True)


def test_an_error_deep_within_a_solid_is_not_hidden():
    cube = box(0.1)
    centre = [0.3, 0.7, 0.4]
    peak = np.exp(-100 * ((cube.points - centre) ** 2).sum(axis=1))
    result = loud("", solve_poisson, cube, peak, Dirichlet(cube.boundary, 0))
    ax = result.plot(error=True)
    shown = ax.collections[0].get_array()
    assert shown.max() == result.error and len(shown) < 100
    assert ax.get_title() == f"The largest error is {result.error:.2g}, at (0.3, 0.7, 0.4)"


def heated_strip(width):
    """The Fourier series of u on SQUARE, if a flux of 1 enters the bottom up to x = width, and the top is cold."""
    wave = np.pi * np.arange(1, 500)[:, None]
    decay = (np.exp(-wave * Y) - np.exp(-wave * (2 - Y))) / (1 + np.exp(-2 * wave))
    return width * (1 - Y) + (2 * np.sin(wave * width) / wave**2 * np.cos(wave * X) * decay).sum(axis=0)


FALSE_ALARM = pytest.mark.xfail(strict=True, reason="the error is only 0.4%, but it is estimated as 2.2%")


@pytest.mark.parametrize("nodes, order", [(1, 2), (1, 4), (1, 6), (2, 2), (2, 4), (2, 6), (3, 2),
                                          pytest.param(3, 4, marks=FALSE_ALARM), (3, 6)])
def test_a_flux_that_jumps_next_to_a_corner_is_right_or_loud(nodes, order):
    """The flux is an array, so that the check cannot sample it between the points."""
    width = (nodes + 0.5) * 0.025
    parts = SQUARE.parts
    boundary = [Neumann(parts["bottom"], 1.0 * (X[parts["bottom"]] < width)),
                Neumann(parts["left"] | parts["right"], 0), Dirichlet(parts["top"], 0)]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = solve_poisson(SQUARE, 0, boundary, order=order)
    error = true_error(result, heated_strip(width))
    if error > 0.02:
        assert "A flux changes abruptly next to a corner" in str(caught[0].message)
        assert 0.2 < result.error / error < 5
    else:
        assert not caught


@pytest.mark.quick
@pytest.mark.parametrize("steps, order", [(1, 4), (3, 4), (5, 4), (10, 4), (40, 4), (200, 2)])
def test_the_error_of_a_run_in_time_and_space(steps, order):
    cloud = uneven("jittered", 20)
    u0 = np.sin(np.pi * cloud.points).prod(axis=1)
    checked, plain = (solve_heat(cloud, u0, Dirichlet(cloud.boundary, 0), dt=0.02 / steps, steps=steps, order=order,
                                 check=check) for check in (True, False))
    truth = np.exp(-2 * np.pi**2 * checked.times)[:, None] * u0
    assert 0.2 < checked.error / true_error(checked, truth) < 5
    assert plain.error is None and np.array_equal(plain.u, checked.u)


def test_a_sudden_start_blames_the_spacing_or_the_step():
    walls = [Neumann(SQUARE.boundary, 0), Dirichlet(SQUARE.parts["left"], 1)]
    early = loud("refine the cloud", solve_heat, SQUARE, 0, walls, dt=1e-5, steps=20)
    assert 0.2 < early.error / np.abs(early.u[-1] - erfc(X / np.sqrt(8e-4))).max() < 5
    loud("lower dt", solve_heat, SQUARE, 0, walls, dt=0.01, steps=1)


def test_a_source_that_vanishes_at_every_step_is_loud():
    loud("lower dt", solve_heat, SQUARE, 0, COLD, dt=0.01, steps=5, source=lambda t: np.sin(200 * np.pi * t) ** 2)


@pytest.mark.parametrize("on, off, dt", [(5, 10, 1), (5, 10, 0.5), (3, 4, 0.1), (1, 6, 1)])
def test_a_heater_that_is_switched_at_the_ends_of_steps_is_loud(on, off, dt):
    cloud = rectangle(0.2)
    run = loud("lower dt", solve_heat, cloud, 0, Neumann(cloud.boundary, 0), source=lambda t: 1.0 * (on < t < off),
               dt=dt, t_end=30)
    assert 0.2 < run.error / abs((off - on) / run.u[-1].mean() - 1) < 5


@pytest.mark.parametrize("dt", [0.5, 1])
def test_a_wall_whose_cycle_falls_between_the_steps_is_loud(dt):
    cloud = rectangle(0.1)
    wall = Dirichlet(cloud.boundary, lambda t: 20 + 10 * np.sin(2 * np.pi * t))
    loud("lower dt", solve_heat, cloud, 20, wall, dt=dt, t_end=40)


def test_an_interruption_of_a_sampled_function_reaches_the_caller():
    def source(x, y):
        if len(x) != len(X):
            raise KeyboardInterrupt
        return -1

    with pytest.raises(KeyboardInterrupt):
        solve_poisson(SQUARE, source, COLD)


def test_a_constant_in_u_does_not_hide_the_error_of_a_flux():
    cloud = rectangle(0.05)
    result = solve_poisson(cloud, lambda x, y: -100.0 * (np.hypot(x - 0.5, y - 0.5) < 0.12),
                           Dirichlet(cloud.boundary, 20))
    with pytest.warns(motes.AccuracyWarning, match="the flux may be far off"):
        result.flux(cloud.boundary)


@pytest.mark.parametrize("stop", [1, 2, 5, 27, 30])
def test_a_resumed_run_has_the_same_estimate(stop, tmp_path):
    cloud = rectangle(0.05)

    def run(fails, **options):
        def source(x, y, t):
            if fails and t == pytest.approx(1e-3 * (stop + 1)):
                raise Stop
            return x * t

        return solve_heat(cloud, lambda x, y: np.sin(np.pi * x), Dirichlet(cloud.boundary, lambda x, y: np.sin(
            np.pi * x)), dt=1e-3, steps=50, save_every=20, source=source, **options)

    with pytest.raises(Stop) as caught:
        run(True, checkpoint=tmp_path / "run")
    assert caught.value.partial.error is None
    assert run(False, checkpoint=tmp_path / "run").error == run(False, threads=1).error


def test_a_run_whose_first_steps_were_not_checked_has_no_estimate(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for check in False, True:
            run = solve_heat(SQUARE, 0, COLD, dt=1e-3, steps=20, source=1, check=check, checkpoint=tmp_path / "run")
    assert run.error is None


@pytest.mark.parametrize("ratio, interface", [(1000, 0.4), (0.1, 0.75)])
def test_a_jump_of_k_that_lies_on_a_line_of_points_is_loud(ratio, interface):
    """The array cannot say on which side of those points the jump lies, and u is over 5% off."""
    cloud = rectangle(0.05)
    parts = cloud.parts
    x = cloud.points[:, 0]
    boundary = [Dirichlet(parts["left"], 1), Dirichlet(parts["right"], 0), Neumann(parts["top"] | parts["bottom"], 0)]
    with pytest.warns(motes.AccuracyWarning, match="u is off"):
        result = solve_poisson(cloud, 0, boundary, k=np.where(x < interface - 1e-9, 1.0, ratio))
    resistance = np.minimum(x, interface) + np.maximum(x - interface, 0) / ratio
    assert 0.2 < result.error / true_error(result, 1 - resistance / resistance.max()) < 5
