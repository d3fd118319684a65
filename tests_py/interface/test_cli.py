import json
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from PIL import Image

import motes
from motes._cli import main
from motes.threebody import System, divergence_map


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("command", [[sys.executable, "-m", "motes"], [Path(sysconfig.get_path("scripts"), "motes")]])
def test_info(command):
    facts = json.loads(subprocess.check_output([*command, "info", "--json"]))
    assert facts == motes.info() and facts["version"] == motes.__version__
    assert facts["exports"] in ("dnne", "shim") and facts["threads"] >= 1 and facts["runtime"].startswith(".NET")
    assert facts["devices"][0] == "cpu" and "emulator" in facts["devices"]
    assert facts["simd"] in subprocess.check_output([*command, "info"], text=True)


def test_map_draws_a_picture_by_default():
    assert main("map --resolution 12".split()) == 0
    assert len(np.unique(imread("divergence_map.png").reshape(-1, 4), axis=0)) > 100


@pytest.mark.quick
def test_map_passes_every_flag_on():
    assert main("map -o a.npz -o a.pdf --resolution 5 3 --extent -1e1 1e1 -.5 2 --axes x1 vy2 --steps 3e2 --dt 0.01 "
                "--shift -5e-2 --threshold 0.12 --threads 1 --no-progress --masses 5 20 30 --G 9 --no-check "
                "--positions 0 0 -4 0 0 0 9 9 9 --velocities -3 0 0 0 0 0 3 0 1".split()) == 0
    system = System([5, 20, 30], [[0, 0, -4], [0, 0, 0], [9, 9, 9]], [[-3, 0, 0], [0, 0, 0], [3, 0, 1]], 9)
    expected = divergence_map(system, resolution=(5, 3), extent=(-10, 10, -0.5, 2), axes=("x1", "vy2"), steps=300,
                              dt=0.01, shift=-0.05, threshold=0.12, check=False)
    assert motes.load("a.npz").error is None
    assert motes.load("a.npz").settings == expected.settings and np.array_equal(motes.load("a.npz"), expected)
    assert Path("a.pdf").read_bytes().startswith(b"%PDF")


def test_map_takes_the_method_and_a_checkpoint_and_warns_in_one_line(capsys):
    assert main("map -o a.npz --resolution 3 --steps 99 --integrator adaptive --tol 1e-6 --precision single "
                "--shift 1e-7 --device cpu emulator --checkpoint a.part --no-check".split()) == 0
    settings = motes.load("a.npz").settings
    assert (settings["integrator"], settings["tol"], settings["precision"]) == ("adaptive", 1e-6, "single")
    assert Path("a.part").exists() and capsys.readouterr().err.startswith("motes: warning: the shift is 1e-07")


def test_zoom_passes_its_flags_on():
    assert main("zoom -o z.gif --frames 2 --center 1 -2 --width 8 --frames-per-halving 1 --steps 50 "
                "--steps-per-frame 7 --resolution 4 2 --fps 5".split()) == 0
    settings = motes.load("z_frames/maps/frame_00001.npz").settings
    assert (settings["extent"], settings["steps"]) == ((-1, 3, -3, -1), 57)
    with Image.open("z.gif") as video:
        assert (video.n_frames, video.info["duration"]) == (2, 200)


@pytest.mark.parametrize("flags, message", [
    ("--dt 0", "dt must be above zero"), ("--device cuda:99", "not available"), ("--resolution 9999999", "GB"),
    ("-o absent/map.png", "folder absent does not exist"), ("-o map.txt", "must end in"),
    ("-o a.npz --checkpoint a.npz", "different files"),
])
def test_errors_are_one_line_and_come_before_the_work(capsys, flags, message):
    assert main(f"map --steps 2e9 --shift 0 {flags}".split()) != 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("motes map: error: ") and message in line
