"""The estimate of a divergence map's error, and the warning that comes from it."""

import math
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import motes
from motes._native import abi, library
from motes.threebody import System, divergence_map, divergence_times, zoom
from tests_py.helpers.references import grid_points, scipy_count
from tests_py.helpers.scenes import PYTHAGOREAN, Stop, coarse
from trial import maps
from trial.scoring import Shares
from trial.subjects import try_cases

pytestmark = pytest.mark.numerical

# This is not the default scene, so its fixed-step maps warn.
NEARLY_CLASSIC = System(G=9.81)
WRONG_MAP = dict(system=NEARLY_CLASSIC, resolution=(53, 41), extent=(-9, 9, -9, 9), steps=600, dt=0.05)
WRONG_ZOOM = dict(center=(0, 0), system=NEARLY_CLASSIC, frames=3, width=18, resolution=8, steps=600, dt=0.05)

# Bodies 2 and 3 orbit each other 11,000 times in a run of the default length.
TIGHT_BINARY = System([1, 1, 1], [[9, 0], [0, 0], [0.01, 0]], [[0, 0.5], [0, -7], [0, 7]], G=1)


def share_off(result):
    truth = divergence_map(**{**result.settings, "integrator": "adaptive", "tol": 1e-16, "precision": "double"})
    return np.mean(np.abs(result.steps - truth.steps) > 0.05 * truth.steps)


@pytest.mark.quick
def test_burraus_problem_is_loud_under_euler_and_right_when_adaptive():
    burrau = System(**PYTHAGOREAN)
    with pytest.warns(motes.AccuracyWarning, match="100% of .* dt=0.001 is too long.*integrator='adaptive'") as caught:
        wrong = divergence_times([[1, 3]], burrau)
    assert (wrong.steps[0], wrong.error) == (50_000, 1)
    assert len(caught) == 1 and caught[0].filename == __file__
    right = divergence_times([[1, 3]], burrau, integrator="adaptive")
    assert (right.steps[0], right.error) == (40_470, 0)


@pytest.mark.quick
def test_the_well_known_picture_shows_its_error_and_does_not_warn():
    result = divergence_map(resolution=16)
    assert result.error == pytest.approx(share_off(result), rel=0.4)
    assert f"{result.error:.1%} of the times off" in repr(result)
    assert divergence_times([[1, 2], [3, 4], [5, 0]]).error > 0.02
    assert next(zoom((5.3, -0.45), frames=1, resolution=8)).error > 0.02


def test_the_default_adaptive_map_is_quiet_however_deep_the_zoom():
    assert divergence_map(resolution=20, integrator="adaptive").error == 0
    frames = zoom((5.30031, -0.45), frames=4, resolution=6, frames_per_halving=0.15, steps_per_frame=175_000,
                  integrator="adaptive")
    assert [frame.error for frame in frames] == [0] * 4


def test_chaos_beyond_double_precision_is_no_error():
    falling = System([1, 1, 1], [[0, 0], [-0.5, 0], [0.5, 0]], np.zeros((3, 2)), G=1)
    result = divergence_map(falling, resolution=7, extent=(0.01, 0.5, 0.05, 0.8), steps=300, dt=0.2, shift=1e-7,
                            integrator="adaptive")
    assert share_off(result) > 0.05, "the scene must be so chaotic that rounding changes its times"
    assert result.error <= 0.02


@pytest.mark.parametrize("method, words", [
    (dict(tol=1e-3), "tol=0.001 is too loose.*leave tol out"),
    (dict(precision="single", shift=1e-6, steps=80_000), "rounding of single precision; use precision='double'"),
])
def test_the_warning_names_the_cause(method, words):
    with pytest.warns(motes.AccuracyWarning, match=words) as caught:
        result = divergence_map(resolution=12, extent=(-9, 9, -9, 9), integrator="adaptive", **method)
    assert len(caught) == 1
    assert result.error == pytest.approx(share_off(result), rel=0.5)


def test_a_small_shift_is_warned_of_only_where_the_check_cannot_warn_of_its_harm():
    settings = dict(resolution=2, steps=9, integrator="adaptive", precision="single", shift=1e-6)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert divergence_map(**settings).error == 0
        assert divergence_map(**{**settings, "integrator": "euler"}).error == 0
    well_known_and_wrong = dict(integrator="euler", resolution=6, steps=100_000)
    for change in (dict(check=False), dict(shift=1e-15), well_known_and_wrong):
        with pytest.warns(motes.PrecisionWarning, match="the shift"):
            divergence_map(**{**settings, **change})


def test_fixed_steps_through_a_collision_are_off():
    falling = System([1, 1, 0], [[1, 0], [0, 0], [0, 50]], np.zeros((3, 2)), G=1)
    with pytest.warns(motes.AccuracyWarning, match="100%"):
        divergence_times([[2, 0]], falling, shift=0, steps=5000, integrator="leapfrog")


def test_pixels_that_are_too_expensive_leave_the_error_unknown(tmp_path):
    with pytest.warns(motes.AccuracyWarning, match="unknown.*integrator='adaptive'"):
        result = divergence_times([[9, 0]], TIGHT_BINARY, shift=0)
    result.save(tmp_path / "times.npz")
    assert math.isnan(motes.load(tmp_path / "times.npz").error) and "error unknown" in repr(result)
    assert divergence_times([[9, 0]], TIGHT_BINARY, shift=0, steps=8000, integrator="adaptive").error is None


@coarse
@pytest.mark.quick
def test_the_check_changes_nothing_else():
    checked = divergence_map(**WRONG_MAP)
    unchecked = divergence_map(check=False, **WRONG_MAP)
    assert unchecked.error is None and "off by" not in repr(unchecked)
    assert np.array_equal(checked.steps, unchecked.steps) and checked.settings == unchecked.settings
    assert divergence_map(**checked.settings).error == checked.error
    assert divergence_times([]).error == 0
    with pytest.raises(TypeError, match="check must be True or False"):
        divergence_map(check="no")


@coarse
def test_the_error_is_the_same_however_the_map_is_computed(tmp_path):
    expected = divergence_map(threads=1, **WRONG_MAP).error
    assert divergence_map(threads=7, **WRONG_MAP).error == expected
    assert divergence_map(device="emulator", **WRONG_MAP).error == expected
    with ThreadPoolExecutor(2) as pool:
        assert divergence_map(executor=pool, **WRONG_MAP).error == expected
    divergence_map(checkpoint=tmp_path / "part", check=False, **WRONG_MAP)
    assert divergence_map(checkpoint=tmp_path / "part", **WRONG_MAP).error == expected


def test_an_executor_leaves_the_callers_runtime_unstarted(python):
    """A process that has started the runtime cannot fork workers any more."""
    assert python("""
        import multiprocessing
        from concurrent.futures import ProcessPoolExecutor
        import motes

        if __name__ == "__main__":
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                error = motes.threebody.divergence_map(resolution=2, steps=9, executor=pool).error
            print(error, motes._native.library.is_started())
    """) == "0.0 False"


def native_error(result, compute=None):
    error = np.empty(1)
    library.call("divergence_map_error", *result._settings.native(), result._grid.native(), result.steps, 0, compute,
                 error)
    return error[0]


@coarse
def test_c_gets_the_same_estimate_from_a_whole_map():
    result = divergence_map(**WRONG_MAP)
    assert 0.02 < result.error == native_error(result)


def test_the_check_can_be_cancelled():
    monitor = abi.Monitor(0, 1)
    compute = abi.Compute(b"cpu", 0, abi.POINTER(abi.Monitor)(monitor))
    with pytest.raises(RuntimeError, match="cancelled"):
        native_error(divergence_map(check=False, **WRONG_MAP), compute)


def test_progress_covers_the_check_and_can_stop_it(monkeypatch):
    monkeypatch.setattr("motes._native.compute.POLL_SECONDS", 1e-4)
    settings = dict(resolution=20, integrator="adaptive")
    seen = []
    divergence_map(progress=seen.append, **settings)
    assert seen == sorted(seen) and seen[-1] == 1

    def stop_in_the_check(fraction):
        if fraction > 0.98:
            raise Stop

    with pytest.raises(Stop):
        divergence_map(progress=stop_in_the_check, **settings)


@pytest.mark.parametrize("check", [True, False])
def test_the_error_is_saved_and_pickled(check, tmp_path):
    for result in (divergence_map(resolution=6, check=check), divergence_times([1, 2], check=check)):
        result.save(tmp_path / "result.npz")
        assert motes.load(tmp_path / "result.npz").error == result.error
        assert pickle.loads(pickle.dumps(result)).error == result.error


def test_a_pickle_without_an_error_opens():
    result = divergence_map(resolution=2, steps=9)
    del vars(result)["error"]
    opened = pickle.loads(pickle.dumps(result))
    assert opened.error is None and "0 failed>" in repr(opened)


def errors_of_a_zoom_that_warns_once(**keywords):
    with pytest.warns(motes.AccuracyWarning, match="in frame 0 of the zoom") as caught:
        errors = [frame.error for frame in zoom(**WRONG_ZOOM, **keywords)]
    assert len(caught) == 1 and caught[0].filename == __file__
    return errors


@pytest.mark.parametrize("stored_with_errors", [True, False])
def test_a_zoom_warns_once_and_again_when_its_frames_are_reused(stored_with_errors, tmp_path):
    expected = errors_of_a_zoom_that_warns_once()
    assert min(expected) > 0.02
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        list(zoom(checkpoint=tmp_path, check=stored_with_errors, **WRONG_ZOOM))
    assert errors_of_a_zoom_that_warns_once(checkpoint=tmp_path) == expected
    assert [frame.error for frame in zoom(checkpoint=tmp_path, check=False, **WRONG_ZOOM)] == [None] * 3


@pytest.mark.long
def test_the_truth_of_the_trial_agrees_with_scipy():
    extent = (-1, 1, -1, 1)
    settings = dict(axes=("vx1", "vy2"), steps=3000, dt=2e-3, threshold=0.01)
    result = divergence_map(System(**PYTHAGOREAN), resolution=(3, 2), extent=extent, check=False, **settings)
    expected = [scipy_count(point, PYTHAGOREAN, **settings) for point in grid_points(3, 2, extent)]
    assert len(set(expected)) > 3
    for truth in maps.true_maps(result):
        assert truth.steps.ravel().tolist() == expected


@pytest.mark.long
def test_a_small_sample_of_the_trial():
    shares = Shares.of(list(try_cases("maps", seed=1, count=30).values()))
    assert shares.wrong >= 0.2
    assert (shares.silent, shares.false_alarms) == (0, 0)
    assert shares.well_estimated >= 0.9
