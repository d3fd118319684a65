import gc
import subprocess
import sys
import time
import weakref

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image, ImageSequence

import motes
from motes.threebody import divergence_map, zoom
from tests_py.helpers.scenes import BRIEF, posix_only

CENTER = (5.30031, -0.45)
QUICK = dict(BRIEF, frames=4, resolution=(12, 8), frames_per_halving=2, steps_per_frame=40)


def rgb(picture):
    return np.asarray(picture.convert("RGB"), int)


def pictures(folder):
    return [rgb(Image.open(file)) for file in sorted(folder.glob("frame_*.png"))]


@pytest.mark.quick
def test_frames_follow_the_definition():
    for i, frame in enumerate(zoom(CENTER, frames=32, resolution=4)):
        half, (x, y) = 20 * 2 ** (-i / 30), CENTER
        expected = divergence_map(resolution=4, extent=(x - half, x + half, y - half, y + half),
                                  shift=1e-3 * 2 ** (-i / 30), steps=50_000 + 875 * i)
        assert frame.settings == expected.settings and np.array_equal(frame, expected)
    assert i == 31


def test_frames_come_one_at_a_time_and_none_is_kept():
    frames = zoom(CENTER, **{**QUICK, "frames": 10**6, "frames_per_halving": 1e5})
    first = weakref.ref(next(frames))
    second = next(frames)
    gc.collect()
    assert first() is None and len(frames) == 10**6
    assert np.diff(second.x)[0] == pytest.approx(np.diff(second.y)[0])


def test_progress_covers_the_whole_zoom():
    seen = []
    list(zoom(CENTER, progress=seen.append, **QUICK))
    assert len(seen) >= 4 and seen == sorted(seen) and seen[-1] == 1


def test_pictures_share_one_size_and_one_colour_scale(tmp_path):
    drawn = pictures(zoom(CENTER, **QUICK).write(tmp_path / "frames"))
    assert len(drawn) == 4 and len({picture.shape for picture in drawn}) == 1
    for picture, frame in zip(drawn, zoom(CENTER, **QUICK)):
        # A pixel is 50 dots wide, inside a margin of 12; the scale bar covers some of the lowest rows.
        shown = picture[::-1][12 + 25:412:50, 12 + 25:612:50]
        expected = colormaps["inferno_r"](frame.steps / frame.settings["steps"], bytes=True)[..., :3]
        assert len(np.unique(frame.steps)) > 9 and np.array_equal(shown[1:], expected[1:])
        assert np.array_equal(picture[60:, 620:], drawn[0][60:, 620:]), "the colour bar stands still"


def test_a_gif_holds_the_pictures(tmp_path):
    with Image.open(zoom(CENTER, **QUICK).write(tmp_path / "z.gif", fps=10)) as video:
        assert video.info["loop"] == 0 and video.info["duration"] == 100
        for frame, picture in zip(ImageSequence.Iterator(video), pictures(tmp_path / "z_frames"), strict=True):
            assert abs(rgb(frame) - picture).mean() < 2


def test_an_mp4_holds_the_pictures(tmp_path):
    video = zoom(CENTER, **QUICK).write(tmp_path / "-100% é.mp4")
    drawn = np.array(pictures(tmp_path / "-100% é_frames"))
    raw = subprocess.check_output(["ffmpeg", "-v", "error", "-i", video, "-f", "rawvideo", "-pix_fmt", "rgb24", "-"])
    assert abs(np.frombuffer(raw, np.uint8).reshape(drawn.shape) - drawn).mean() < 4


def test_a_missing_ffmpeg_is_named_before_any_work(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(RuntimeError, match="needs ffmpeg.*Install it"):
        zoom(CENTER, **QUICK).write(tmp_path / "z.mp4")
    assert not list(tmp_path.iterdir())


@posix_only
def test_a_failing_ffmpeg_is_quoted_and_leaves_no_video(tmp_path, monkeypatch):
    (tmp_path / "ffmpeg").write_text("#!/bin/sh\necho no encoder >&2\nexit 1\n")
    (tmp_path / "ffmpeg").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(RuntimeError, match="ffmpeg failed: no encoder"):
        zoom(CENTER, **QUICK).write(tmp_path / "z.mp4")
    assert sorted(file.name for file in tmp_path.iterdir()) == ["ffmpeg", "z_frames"]


def test_a_killed_zoom_goes_on_from_its_frames(tmp_path):
    command = [sys.executable, *"-m motes zoom --frames 6 --resolution 40 --frames-per-halving 2 -o".split()]
    folder = tmp_path / "killed_frames"
    with subprocess.Popen([*command, tmp_path / "killed.gif"]) as run:
        while run.poll() is None and not (folder / "frame_00001.png").exists():
            time.sleep(0.005)
        run.kill()
    had = {file: file.stat().st_mtime_ns for file in [*folder.glob("frame_*.png"), *folder.glob("maps/frame_*.npz")]}
    assert 4 <= len(had) < 12 and not (tmp_path / "killed.gif").exists()

    for name in ("killed.gif", "whole.gif"):
        subprocess.run([*command, tmp_path / name], check=True)
    assert had == {file: file.stat().st_mtime_ns for file in had}
    assert (tmp_path / "killed.gif").read_bytes() == (tmp_path / "whole.gif").read_bytes()


def test_frames_of_another_zoom_are_refused(tmp_path):
    list(zoom(CENTER, checkpoint=tmp_path, **QUICK))
    assert len(list(zoom(CENTER, checkpoint=tmp_path, **{**QUICK, "frames": 5}))) == len(list(tmp_path.iterdir())) == 5
    with pytest.raises(ValueError, match="frame_00000.npz was made with other settings: extent"):
        next(zoom((1, 2), checkpoint=tmp_path, **QUICK))


def test_a_zoom_past_its_precision_warns_once_and_at_once():
    with pytest.warns(motes.PrecisionWarning, match=r"from frame \d+ on, the shift") as caught:
        zoom(CENTER, frames=300, precision="single")
    assert len(caught) == 1


@pytest.mark.parametrize("name, value", [
    ("center", (1, 2, 3)), ("frames", 0), ("frames", 5000), ("width", 0), ("frames_per_halving", -1),
    ("steps_per_frame", -1),
])
def test_bad_arguments_are_refused_at_the_call(name, value):
    with pytest.raises(ValueError, match=f"{name} must"):
        zoom(**{"center": CENTER, "frames": 3, name: value})


def test_an_unknown_kind_of_output_is_refused(tmp_path):
    with pytest.raises(ValueError, match="path must be a .mp4 or .gif"):
        zoom(CENTER, **QUICK).write(tmp_path / "z.avi")
