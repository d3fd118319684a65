"""The estimate of a rod's error, against solutions of the heat equation in closed form."""

import functools
import pickle

import numpy as np
import pytest
from scipy.special import erf

import motes
from motes.heat import simulate
from tests_py.helpers.paths import ROOT
from tests_py.helpers.scenes import coarse
from trial.rods import Start, true_solution

pytestmark = [pytest.mark.numerical, pytest.mark.quick]

ENDS = [(2, 2), (2, "insulated"), ("insulated", 2), ("insulated", "insulated")]

# An insulated rod of length 1, whose left half is hot.
JOINT_X = 0.005 * (0.5 + np.arange(200))
joined = functools.partial(simulate, 1.0 * (JOINT_X < 0.5), dx=0.005, boundary="insulated")


def joined_truth(time):
    """The joint and its first mirror image in each wall, which is enough up to t = 0.01."""
    left_image, joint, right_image = (erf((JOINT_X - place) / np.sqrt(4 * time)) for place in (-0.5, 0.5, 1.5))
    return (1 + left_image - joint + right_image) / 2


def wave(count, ends, **keywords):
    """Run the second mode of a rod of length 1 above a level of 2. Return the run, and its true relative errors."""
    left, right = (0.5 if end == "insulated" else 1 for end in ends)
    dx = 1 / (left + count - 1 + right)
    number = np.pi * (2 if left == right else 1.5)
    shape = (np.cos if left == 0.5 else np.sin)(number * dx * (left + np.arange(count)))
    run = simulate(2 + shape, dx=dx, boundary=ends, **keywords)
    truth = 2 + np.exp(-number**2 * run.times[:, None]) * shape
    return run, np.abs(run.u - truth) / np.abs(run.u).max()


def test_crank_nicolson_that_rings_within_the_range_of_its_start_is_loud():
    with pytest.warns(motes.AccuracyWarning, match=r"about 24% .* node (99|100) and t = 0.01\. The time step.*'btcs'"):
        run = joined(dt=1e-3, t_end=0.01, scheme="crank_nicolson")
    assert 0 <= run.u.min() and run.u.max() <= 1
    assert run.error == pytest.approx(np.abs(run.u[-1] - joined_truth(0.01)).max(), rel=0.01)


@pytest.mark.parametrize("remedy", [dict(dt=1e-3, scheme="btcs"), dict(dt=1e-4, scheme="crank_nicolson")])
def test_each_remedy_for_the_ringing_is_right_and_quiet(remedy):
    run = joined(t_end=0.01, **remedy)
    assert run.u[-1, 99] == pytest.approx(0.507, abs=0.001)
    assert 0.5 < run.error / np.abs(run.u[-1] - joined_truth(0.01)).max() < 2


@coarse
@pytest.mark.parametrize("ends", ENDS)
@pytest.mark.parametrize("scheme", ["btcs", "crank_nicolson"])
@pytest.mark.parametrize("count, dt, t_end", [
    (30, 1e-5, 0.03), (3000, 0.01, 0.035), (3000, 1e-4, 1e-3), (100, 0.1, 0.1), (10, 1e3, 2e3)])
def test_the_estimate_is_the_error_of_a_wave(ends, scheme, count, dt, t_end):
    run, errors = wave(count, ends, dt=dt, t_end=t_end, scheme=scheme)
    assert run.error == pytest.approx(errors.max(), rel=0.05, abs=1e-9)


def test_an_error_that_has_faded_by_the_end_is_found_in_the_states_between():
    run, errors = wave(200, (2, 2), dt=1e-3, t_end=1, save_every=1)
    assert errors.max() > 5 * max(errors[1].max(), errors[-1].max())
    assert run.error == pytest.approx(errors.max(), rel=0.15)


@pytest.mark.parametrize("keywords, named, unnamed", [
    (dict(dx=0.005, dt=5e-3), "time step is too long: use a smaller dt$", "dx"),
    (dict(dx=0.2, dt=1e-5), "apart in space .* smaller dx$", "dt"),
    (dict(dx=0.005, dt=1e-4, save_every=1), "raise save_every to keep the same times.*skips it", "dx"),
    (dict(dx=0.005, dt=1e-4, solver="jacobi", rtol=0.9), "rtol of 0.9", "dx")])
def test_the_warning_names_the_cause(keywords, named, unnamed):
    with pytest.warns(motes.AccuracyWarning, match=named) as caught:
        simulate(np.zeros(round(1 / keywords["dx"])), t_end=0.01, boundary=(1, 0), **keywords)
    assert len(caught) == 1 and unnamed not in str(caught[0].message)


def test_a_jump_is_loud_while_its_place_between_the_nodes_matters():
    """The jump is meant to lie on a node, half a spacing from where the values put it."""
    x = np.arange(1, 100)
    with pytest.warns(motes.AccuracyWarning, match="where u0 jumps after node 48.*smaller dx"):
        run = simulate(1.0 * (x < 50), dx=1, dt=0.01, t_end=2, boundary=(1, 0))
    assert 1 / 5 < run.error / np.abs(run.u[-1] - (1 - erf((x - 50) / np.sqrt(8))) / 2).max() < 1


@coarse
@pytest.mark.parametrize("size", [1e-280, 1e190])
@pytest.mark.parametrize("count", [1, 2, 50])
@pytest.mark.parametrize("r", [1e-9, 3, 1e99])
def test_the_estimate_does_not_depend_on_the_units(size, count, r):
    def error(unit):
        u0 = unit * np.cos(np.arange(count))
        return simulate(u0, dx=1, dt=r, steps=3, boundary=(unit / 2, "insulated"), scheme="crank_nicolson").error

    assert error(1) > 0 and error(size) == pytest.approx(error(1), rel=1e-4)


def test_a_rod_that_does_not_change_has_no_error():
    assert joined(dt=1, steps=0).error == joined(dt=1, steps=3, kappa=0).error == 0
    assert simulate(np.zeros(5), dx=1, dt=1, steps=3).error == 0
    assert simulate(np.arange(1, 10), dx=1, dt=1, steps=3, boundary=(0, 10)).error < 1e-13


def test_a_run_that_rings_back_to_zero_is_loud():
    with pytest.warns(motes.AccuracyWarning, match="100% or more"):
        run = simulate([0], dx=1, dt=2.0**200, steps=2, boundary=1, scheme="crank_nicolson")
    assert not run.u.any()


def test_the_check_changes_no_bit_and_its_estimate_is_stored(tmp_path):
    call = functools.partial(joined, dt=1e-4, steps=99, save_every=20)
    checked, unchecked = call(), call(check=False)
    assert np.array_equal(checked.u, unchecked.u) and checked.settings == unchecked.settings
    assert 0 < checked.error < 0.02 and unchecked.error is None
    assert f"error {checked.error:.1e}" in repr(checked) and "error" not in repr(unchecked)
    for run in (checked, unchecked):
        run.save(tmp_path / "run.npz")
        assert motes.load(tmp_path / "run.npz").error == pickle.loads(pickle.dumps(run)).error == run.error
    assert motes.load(ROOT / "tests_py/storage/stored/format_1/heat.npz").error is None
    with pytest.raises(TypeError, match="check must be True or False"):
        call(check="no")


def test_the_estimate_does_not_depend_on_the_threads():
    errors = [wave(100_000, (2, 2), dt=1e-10, steps=3, solver="cg", threads=threads)[0].error for threads in (1, 3)]
    assert errors[0] == errors[1]


@pytest.mark.parametrize("was_checked", [True, False])
def test_a_resumed_run_ends_with_the_same_estimate(was_checked, tmp_path, monkeypatch):
    def ctrl_c(fraction):
        if fraction > 0.3:
            raise KeyboardInterrupt

    monkeypatch.setattr(motes._native.compute, "POLL_SECONDS", 0.002)
    call = functools.partial(joined, dt=1e-6, steps=300_000, save_every=3000)
    with pytest.raises(KeyboardInterrupt) as caught:
        call(checkpoint=tmp_path / "run", progress=ctrl_c, check=was_checked)
    assert caught.value.partial.error is None
    assert call(checkpoint=tmp_path / "run").error == call().error


@pytest.mark.parametrize("ends", ENDS)
@pytest.mark.parametrize("save_every", [None, 1])
def test_the_plot_shows_where_the_error_lies(ends, save_every):
    run, errors = wave(40, ends, dt=1e-3, steps=20, save_every=save_every)
    ax = run.plot(error=True)
    drawn = ax.collections[0].get_array() if save_every else [line.get_ydata() for line in ax.lines]

    # A map has a log scale of time, and so leaves out the start.
    np.testing.assert_allclose(np.ravel(drawn), errors[1 if save_every else 0:].ravel(), atol=1e-14)


@coarse
def test_a_map_of_a_large_run_does_not_skip_its_error():
    u0 = 1.0 * (np.arange(4000) > 2001)
    run = simulate(u0, dx=1, dt=30, steps=450, save_every=1, boundary=(0, 1))
    assert run.plot(error=True).collections[0].get_array().max() == pytest.approx(run.error, rel=0.01)


@pytest.mark.parametrize("ends, steady, wave_number, shape", [
    ((1.0, 3.0), lambda x: 1 + 2 * x, np.pi, np.sin), ((1.0, None), lambda x: 1, np.pi / 2, np.sin),
    ((None, 3.0), lambda x: 3, np.pi / 2, np.cos)])
def test_the_truth_of_the_trial_agrees_with_a_fourier_series(ends, steady, wave_number, shape):
    """The rod starts at zero, and is heated through its ends."""
    fine = (np.arange(20_000) + 0.5) / 20_000
    numbers = wave_number + np.pi * np.arange(20)[:, None]
    amplitudes = -2 * np.mean(steady(fine) * shape(numbers * fine), axis=1)
    x = np.linspace(0.1, 0.9, 9)
    for time in (0.01, 0.5):
        series = steady(x) + amplitudes @ (np.exp(-numbers**2 * time) * shape(numbers * x))
        images = true_solution(Start(0 * x, lambda points, _: 0 * points), ends, x, time)
        np.testing.assert_allclose(images, series, atol=1e-6)
