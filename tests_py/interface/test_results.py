"""Results, their pictures and their files."""

import dataclasses
import json
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

import motes
from motes.threebody import System, divergence_map, divergence_times
from tests_py.helpers.scenes import BRIEF, coarse

pytestmark = [pytest.mark.input_and_files, coarse]


@pytest.fixture
def result():
    return divergence_map(System(G=9.81), resolution=(8, 4), extent=(-8, 8, -10, 10), axes=("x1", "z1"), **BRIEF)


def assert_same(a, b):
    assert type(a) is type(b) and a.settings == b.settings and repr(a) == repr(b)
    for name in ("steps", "failed", "times", "diverged", "x", "y"):
        assert np.array_equal(getattr(a, name), getattr(b, name))
    assert b.steps.dtype == np.int32 and not b.steps.flags.writeable


def test_attributes(result):
    assert result.steps.dtype == np.int32 and result.failed.dtype == bool
    assert np.array_equal(result.times, result.steps * 0.01) and np.array_equal(result.diverged, result.steps < 500)
    assert np.asarray(result) is result.steps and np.asarray(result, float).dtype == float
    assert np.array(result).flags.writeable and result.__array__(copy=True) is not result.steps
    assert "8 x 4" in repr(result) and "1 failed" in repr(result)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.steps = None


def test_settings_and_pickle_reproduce_a_result(result):
    assert_same(result, divergence_map(**result.settings))
    assert_same(result, pickle.loads(pickle.dumps(result)))


def test_plot_puts_each_pixel_at_its_coordinates(result):
    ax = result.plot()
    image = ax.images[0]
    assert list(image.get_extent()) == [-9, 7, -12.5, 7.5] and image.origin == "lower"
    assert np.array_equal(image.get_array().mask, result.failed)
    assert np.array_equal(image.get_array()[~result.failed], result.times[~result.failed])
    assert sum(image.to_rgba(0.1)[:3]) > sum(image.to_rgba(4.9)[:3]), "early divergence is bright"
    assert ax.get_xlabel().startswith("x1") and ax.get_ylabel().startswith("z1")
    assert image.colorbar.ax.get_ylabel() == "time to divergence"
    assert ax.get_legend().get_texts()[0].get_text() == "failed (1)"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("make", [
    lambda: divergence_map(resolution=1, steps=0), lambda: divergence_map(resolution=3, extent=(1, 1, 2, -2), steps=5),
    lambda: divergence_map(resolution=(9000, 1), steps=1), lambda: divergence_times([]),
    lambda: divergence_times([[0, 0], [1, 2]], axes=("x1", "z1"), **BRIEF),
])
def test_odd_results_plot_into_given_axes_and_survive_a_file(make, tmp_path):
    odd, ax = make(), Figure().add_subplot()
    assert odd.plot(ax) is ax
    ax.figure.savefig(tmp_path / "picture.png")
    odd.save(tmp_path / "odd.npz")
    assert_same(odd, motes.load(tmp_path / "odd.npz"))


@pytest.mark.parametrize("name, remedy", [("x.csv", "savetxt"), ("x.H5", "h5py"), ("x.npy", "numpy.save"),
                                          ("x.vtu", "to_vtk"), ("x.npz.gz", "pack")])
def test_a_suffix_that_promises_another_format_warns(result, tmp_path, name, remedy):
    with pytest.warns(UserWarning, match=f"{name} was written as a NumPy .npz archive.*{remedy}") as caught:
        result.save(tmp_path / name)
    assert caught[0].filename == __file__
    assert_same(result, motes.load(tmp_path / name))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["map.npz", "carte é", "a.b.c"])
def test_save_uses_the_name_given_and_plain_numpy_reads_it(result, tmp_path, name):
    result.save(str(tmp_path / name))
    assert [file.name for file in tmp_path.iterdir()] == [name]
    assert_same(result, motes.load(tmp_path / name))
    with np.load(tmp_path / name, allow_pickle=False) as stored:
        assert stored["format_version"] == 1 and json.loads(str(stored["settings"]))["system"]["G"] == 9.81


def test_a_failed_save_keeps_the_old_file(result, tmp_path, monkeypatch):
    def fill_the_disk(file, array, **options):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    (tmp_path / "map.npz").write_bytes(b"old")
    monkeypatch.setattr(np, "save", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        result.save(tmp_path / "map.npz")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_bad_paths_are_named(result, tmp_path):
    with pytest.raises(FileNotFoundError, match="map.npz"):
        result.save(tmp_path / "absent" / "map.npz")
    with pytest.raises(ValueError, match="savefig"):
        result.save(tmp_path / "map.png")
    with pytest.raises(FileNotFoundError, match="absent.npz"):
        motes.load(tmp_path / "absent.npz")


def test_damaged_files_are_refused_or_read_right(result, tmp_path):
    file = tmp_path / "map.npz"
    result.save(file)
    whole = file.read_bytes()
    for at in range(0, len(whole), 3):
        file.write_bytes(whole[:at])
        with pytest.raises(ValueError, match="map.npz"):
            motes.load(file)
        file.write_bytes(whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1:])
        try:
            assert_same(result, motes.load(file))
        except ValueError as error:
            assert "map.npz" in str(error)


@pytest.mark.parametrize("change, message", [
    (dict(format_version=2), "format 2.*later release"), (dict(kind="nbody.Future"), "later release"),
    (dict(steps=np.zeros((4, 8))), "steps must be int32"), (dict(settings="{}"), "damaged"),
    (dict(steps=np.array([print], object)), "damaged"),
])
def test_foreign_files_are_refused(result, tmp_path, change, message):
    result.save(tmp_path / "map.npz")
    with np.load(tmp_path / "map.npz") as stored:
        np.savez(tmp_path / "other.npz", **{**stored, **change})
    with pytest.raises(ValueError, match=message):
        motes.load(tmp_path / "other.npz")


@pytest.mark.parametrize("inches", [1.2, 2.5, 6])
@pytest.mark.parametrize("width", [1e-2, 3e-5, -1e-8, 1e-11])
def test_a_deep_views_numbers_are_true_and_apart(width, inches):
    ax = Figure(figsize=(inches, inches)).add_subplot()
    divergence_map(resolution=4, steps=1, extent=(5.3, 5.3 + width, 0, width)).plot(ax, colorbar=False)
    ax.figure.draw_without_rendering()
    labels = ax.get_xticklabels()
    assert len(labels) >= (2 if inches == 6 else 1)
    np.testing.assert_allclose([float(label.get_text()) for label in labels], ax.get_xticks(), rtol=0,
                               atol=abs(width) / 100)
    boxes = [label.get_window_extent() for label in labels]
    assert not any(one.overlaps(other) for one, other in zip(boxes, boxes[1:]))
