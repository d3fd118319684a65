"""An interrupted map resumes, and no other file is ever harmed."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from motes._batch.journal import Journal
from motes.threebody import System, divergence_map, divergence_times
from motes.threebody._pixels import Pixels
from tests_py.helpers.scenes import BRIEF, Stop, posix_only

pytestmark = pytest.mark.input_and_files

# Three blocks of the file, the last one short, with one failed pixel.
SMALL = dict(BRIEF, resolution=(96, 100), axes=("x1", "z1"))

# A second or two of work, which leaves time to stop it. The steps cover the classic span, so the counts differ widely.
LONG = dict(resolution=160, axes=("x1", "z1"), steps=16_000, dt=0.003, threads=1)


@pytest.fixture
def computed(monkeypatch):
    """How many pixels each call found left to compute."""
    pending, call = [], Pixels.call

    def counting(self, counts, on):
        pending.append(np.count_nonzero(counts.steps < 0))
        call(self, counts, on)

    monkeypatch.setattr(Pixels, "call", counting)
    return pending


@pytest.fixture(scope="module")
def long_map():
    return divergence_map(**{**LONG, "threads": None})


def assert_identical(a, b):
    assert np.array_equal(a.steps, b.steps) and np.array_equal(a.failed, b.failed) and a.failed.sum() == 1


@posix_only
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_a_killed_run_resumes(tmp_path, how, computed, long_map):
    file = tmp_path / "map.part"
    script = f"""if True:
        import signal, motes
        signal.signal(signal.SIGINT, signal.default_int_handler)
        motes._batch.journal._SAVE_SECONDS = 0.1
        motes.threebody.divergence_map(checkpoint={str(file)!r}, **{LONG})
    """
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.DEVNULL) as run:
        while run.poll() is None and not (file.exists() and file.stat().st_size > 40_000):
            time.sleep(0.01)
        run.send_signal(getattr(signal, how))
    assert run.returncode == -getattr(signal, how)
    assert_identical(divergence_map(checkpoint=file, **{**LONG, "threads": 3}), long_map)
    assert 0 < computed[-1] < 160**2


def test_a_stopped_run_keeps_all_that_it_reported_done(tmp_path, computed, long_map):
    def stop(fraction):
        if fraction > 0.3:
            raise Stop

    with pytest.raises(Stop):
        divergence_map(checkpoint=tmp_path / "map.part", progress=stop, **LONG)
    assert_identical(divergence_map(checkpoint=tmp_path / "map.part", **{**LONG, "threads": None}), long_map)
    assert 0 < computed[-1] < 0.71 * 160**2


@posix_only
def test_a_full_disk_raises_and_the_run_resumes(python, tmp_path, computed, long_map):
    """A limit on the file's size makes a write fail partway, as a full disk does."""
    assert "map.part" in python(f"""
        import resource, motes
        motes.threebody.divergence_map(resolution=1)
        motes._batch.journal._SAVE_SECONDS = 0.1
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))
        try:
            motes.threebody.divergence_map(checkpoint="map.part", **{LONG})
        except OSError as error:
            print(error)
    """)
    assert (tmp_path / "map.part").stat().st_size == 60_000
    assert_identical(divergence_map(checkpoint=tmp_path / "map.part", **{**LONG, "threads": None}), long_map)
    assert 0 < computed[-1] < 160**2


def test_a_finished_result_is_returned_even_if_it_cannot_be_saved(tmp_path, monkeypatch):
    def full(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Journal, "_append", full)
    with pytest.warns(UserWarning, match="No space left"):
        assert_identical(divergence_map(checkpoint=tmp_path / "map.part", **SMALL), divergence_map(**SMALL))


@pytest.mark.quick
def test_torn_and_damaged_records_are_computed_again(tmp_path, computed):
    file = tmp_path / "map.part"
    expected = divergence_map(checkpoint=file, **SMALL)
    whole = file.read_bytes()
    records = whole.index(b"}\n") + 2
    for at in [*range(records, records + 14), *range(records + 14, len(whole), 2999), len(whole) - 1]:
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1:]):
            file.write_bytes(damaged)
            for pending in (9600 - (at - records) // (12 + 4 * 4096) * 4096, 0):
                assert_identical(divergence_map(checkpoint=file, **SMALL), expected)
                assert computed[-1] == pending


@pytest.mark.parametrize("name, change", [
    (name, {name: value}) for name, value in dict(
        resolution=(100, 96), extent=(-20, 20, -20, 21), axes=("x1", "y1"), steps=501, dt=0.02, shift=0.04,
        threshold=0.13, integrator="rk2", precision="mixed").items()
] + [("masses", dict(system=System(masses=[10, 20, 31])))])
def test_other_settings_are_refused_by_name(tmp_path, name, change):
    file = tmp_path / "map.part"
    divergence_map(checkpoint=file, **SMALL)
    before = file.read_bytes()
    with pytest.raises(ValueError, match=f"map.part was made with other settings: {name} is"):
        divergence_map(checkpoint=file, **{**SMALL, **change})
    assert file.read_bytes() == before


@pytest.mark.quick
def test_points_have_checkpoints_too(tmp_path, computed):
    file, points = tmp_path / "points.part", np.array([[0, 0], [1, 2], [3, -4]])
    settings = dict(BRIEF, axes=("x1", "z1"), integrator="adaptive", checkpoint=file)
    assert_identical(divergence_times(points, **settings), divergence_times(points, **settings))
    assert computed == [3, 0]
    with pytest.raises(ValueError, match="points is"):
        divergence_times(points[::-1], **settings)
    with pytest.raises(ValueError, match="tol is None there and 1e-10 here"):
        divergence_times(points, tol=1e-10, **settings)
    assert divergence_times([], checkpoint=tmp_path / "none.part").steps.shape == (0,)


@pytest.mark.parametrize("content, message", [
    (b"", "no checkpoint"), (b"my thesis", "no checkpoint"), (b"PK\3\4" + bytes(99), "no checkpoint"),
    (b"Motes checkpoint\n[1]\n", "no checkpoint"), (b'Motes checkpoint\n{"format_ver', "no checkpoint"),
    (b'Motes checkpoint\n{"format_version": 2, "settings": {}}\n', "format 2"),
])
def test_other_files_are_refused_and_left_untouched(tmp_path, content, message):
    file = tmp_path / "thesis.tex"
    file.write_bytes(content)
    with pytest.raises(ValueError, match=f"thesis.tex .*{message}"):
        divergence_map(checkpoint=file, **SMALL)
    assert file.read_bytes() == content


def test_unusable_paths_are_refused(tmp_path):
    with pytest.raises(ValueError, match="no checkpoint"):
        divergence_map(checkpoint=tmp_path, **SMALL)
    with pytest.raises(FileNotFoundError, match="map.part"):
        divergence_map(checkpoint=tmp_path / "absent" / "map.part", **SMALL)
