"""Settings that several test modules share."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import motes
from motes.ensemble import _scenes
from tests_py.helpers.paths import ROOT


class Stop(Exception):
    """Raised by a progress callable to end a call."""


# A short, coarse run in which most pixels diverge, at many different steps.
BRIEF = dict(steps=500, dt=0.01, shift=0.05, threshold=0.12)

# Days of work: with no shift, no pixel finishes early.
ENDLESS = dict(resolution=300, steps=2_000_000_000, shift=0)

# The first line of a program that must be ordinary enough to get no warning of accuracy.
STRICT = "import motes, warnings; warnings.simplefilter('error', motes.AccuracyWarning)\n"

# Li and Liao's values.
_V = np.array([0.3471168881, 0.5327249454, 0])
FIGURE_EIGHT = dict(masses=[1, 1, 1], positions=[[-1, 0, 0], [1, 0, 0], [0, 0, 0]], velocities=[_V, _V, -2 * _V], G=1)
EIGHT_PERIOD = 6.3259139829

PYTHAGOREAN = dict(masses=[3, 4, 5], positions=[[1, 3, 0], [-2, -1, 0], [1, -1, 0]], velocities=np.zeros((3, 3)), G=1)
SUN_EARTH_MOON = dict(masses=[7.3e22, 6e24, 2e30], positions=[[1.5038e11, 0, 0], [1.5e11, 0, 0], [0, 0, 0]],
                      velocities=[[0, 30800, 0], [0, 29800, 0], [0, 0, 0]], G=6.674e-11)

ORDERS = {"euler": 1, "ab2": 2, "leapfrog": 2, "rk2": 2, "ab4": 4, "rk4": 4}
INTEGRATORS = [*ORDERS, "adaptive"]

GPUS = [device for device in motes.info()["devices"] if device != "cpu"]

# For a test of the arithmetic on settings that are too coarse for the physics.
coarse = pytest.mark.filterwarnings("ignore::motes.AccuracyWarning")

posix_only = pytest.mark.skipif(os.name != "posix",
                                reason="needs fork, signals or a POSIX shell; run the tests on Linux or macOS")
linux_only = pytest.mark.skipif(sys.platform != "linux",
                                reason="needs /proc or another feature of Linux; run the tests on Linux")

# Published matrices, meshes and results belong to others, so they are kept outside the project.
DATA_VARIABLE = "MOTES_TEST_DATA"
DATA_FOLDER = Path(os.environ.get(DATA_VARIABLE) or ROOT.parent / "shared" / "reference").resolve()


def reference(name):
    """The path of a file of outside data. The test is skipped without it."""
    if not (DATA_FOLDER / name).exists():
        pytest.skip(f"needs the outside file {name}, which {DATA_FOLDER} lacks; set {DATA_VARIABLE} to a folder that "
                    "holds it (docs/building.md lists the sources)")
    return DATA_FOLDER / name


def import_or_skip(module):
    """Imports a package that the other platforms do not install. Without it, the test or its whole module is skipped.

    pytest imports every test module before it chooses tests by their markers, so a plain import would fail there.
    """
    __tracebackhide__ = True  # pytest then reports the caller's line as the place of the skip.
    package = module.partition(".")[0]
    return pytest.importorskip(module, reason=f"needs the package {package}; run `pip install {package}`")


def count_frames(video):
    return int(subprocess.check_output(["ffprobe", "-v", "error", "-count_frames", "-show_entries",
                                        "stream=nb_read_frames", "-of", "csv=p=0", video]))


ENSEMBLES = {
    "planets": dict(_scenes.two_planets(np.linspace(6.5, 10, 17), np.linspace(0, 0.5, 16), turns=60), radii=0.02,
                    escape=100, megno_limit=6),
    "stars": dict(_scenes.binary_single(np.linspace(-4, 7, 17), np.linspace(0, 6, 16)), radii=0.005, t_end=100),
}


def same_fates(found, expected, tolerance=0):
    assert found._arrays().keys() == expected._arrays().keys()
    for name, values in expected._arrays().items():
        np.testing.assert_allclose(getattr(found, name), values, tolerance, tolerance, err_msg=name)
