"""The markers choose the tests that they should, also on a platform that has few packages."""

import os
import re
import subprocess
import sys

import pytest

from buildtools import environment
from tests_py.helpers.paths import ROOT

SUBJECTS = {file.parent.name for file in ROOT.glob("tests_py/*/test_*.py")}
SUBJECTS_WITHOUT_KERNELS = {"interface", "machines", "project", "storage"}

# The GitHub workflow installs only these packages, and so do the checks in buildtools/platforms.py.
ON_EVERY_PLATFORM = {"numpy", "scipy", "matplotlib", "tqdm", "pytest", "hypothesis", "meshio", "torch"}
ABSENT_ELSEWHERE = {*environment.TEST, "dask", "nbformat", "numba"} - ON_EVERY_PLATFORM

# Python refuses to import a module whose entry in sys.modules is None. The plug-in prints each test's markers.
COLLECT = f"""
import sys
import pytest

class ListMarkers:
    def pytest_itemcollected(self, item):
        for marker in item.iter_markers():
            print("marked", item.path.parent.name, marker.name)

sys.modules.update(dict.fromkeys({sorted(ABSENT_ELSEWHERE)}))
sys.exit(pytest.main(["--collect-only", "-qq", "--capture=no", "-p", "no:cacheprovider"], plugins=[ListMarkers()]))
"""


@pytest.fixture(scope="module")
def collection():
    """The outcome of collecting every test, without the packages that other platforms lack."""
    variables = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    return subprocess.run([sys.executable, "-c", COLLECT], cwd=ROOT, env=variables, text=True, capture_output=True,
                          timeout=300)


def subjects_with(marker, collection):
    return set(re.findall(rf"(?m)^marked (\w+) {marker}$", collection.stdout))


def test_the_tests_are_collected_without_the_optional_packages(collection):
    report = re.sub(r"(?m)^marked .*\n", "", collection.stdout) + collection.stderr
    assert collection.returncode == 0, f"{report}\nUse import_or_skip for a package that other platforms lack."
    assert "needs the package distributed" in report


def test_every_subject_has_quick_tests(collection):
    assert subjects_with("quick", collection) == SUBJECTS


def test_every_subject_with_kernels_has_numerical_tests(collection):
    assert subjects_with("numerical", collection) >= SUBJECTS - SUBJECTS_WITHOUT_KERNELS
