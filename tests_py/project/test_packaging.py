"""The wheel, the sdist and a Git URL, each installed away from the checkout."""

import os
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

from buildtools import toolchain

WHEEL = os.environ.get("MOTES_TEST_WHEEL")
pytestmark = pytest.mark.skipif(
    not WHEEL, reason="needs a built wheel; give its path in MOTES_TEST_WHEEL, as `tasks.py test` does")

USE = """
    import os, sys, motes
    assert motes.__file__.startswith(os.environ["PYTHONPATH"])
    try:
        print(motes.threebody.divergence_map(resolution=3, steps=7).steps.sum())
        has_started = True
    except RuntimeError as error:
        print(ascii(error))
        has_started = False
    if sys.platform == "linux":
        mapped = [line for line in open("/proc/self/maps", encoding="utf-8") if "libcoreclr" in line or ".dll" in line]
        assert mapped or not has_started
        assert all(os.environ["PYTHONPATH"] in line for line in mapped), mapped
"""


def install(source, target):
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "--no-index", "--no-deps",
                    "--no-build-isolation", "--no-cache-dir", "--target", target, source], check=True)
    return {"PYTHONPATH": str(target), "PATH": "", "DOTNET_ROOT": "/nowhere"}


@pytest.fixture(scope="module")
def sdist(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sdist")
    toolchain.output_of(sys.executable, "-m", "build", "--sdist", "--no-isolation", "-x", "--outdir", folder)
    return next(folder.glob("*.tar.gz"))


@pytest.mark.quick
def test_wheel_is_small_and_for_this_platform():
    assert Path(WHEEL).stat().st_size <= 45e6
    assert "-py3-none-" in WHEEL and not WHEEL.endswith("any.whl")


@pytest.mark.quick
def test_wheel_carries_its_licences():
    with zipfile.ZipFile(WHEEL) as wheel:
        names = {Path(name).name for name in wheel.namelist()}
    assert {"LICENSE", "NOTICE.md", "ILGPU.LICENSE.txt", "CSparse.LICENSE.txt"} <= names


def test_wheel_runs_on_its_own_runtime_from_an_awkward_path(python, tmp_path):
    alone = install(WHEEL, tmp_path / "mes paquets é 日本")
    assert python(USE, **alone) == "63"
    assert python(USE, LC_ALL="C", **alone) == "63"


def test_a_damaged_installation_raises_instead_of_aborting(python, tmp_path):
    alone = install(WHEEL, tmp_path / "site")
    for pattern in ("*hostfxr.*", "*coreclr.*", "Motes.Native.dll", "*.runtimeconfig.json", "Motes.Core.dll"):
        file = sorted((tmp_path / "site").rglob(pattern), key=lambda path: len(path.parts))[0]
        file.rename(tmp_path / "aside")
        assert "reinstalling" in python(USE, **alone), pattern
        (tmp_path / "aside").rename(file)


def test_sdist_installs(python, sdist, tmp_path):
    assert sdist.stat().st_size < 2e6
    assert python(USE, **install(sdist, tmp_path / "site")) == "63"


def test_git_url_installs(python, sdist, tmp_path):
    with tarfile.open(sdist) as archive:
        names = [name.partition("/")[2] for name in archive.getnames() if not name.endswith("PKG-INFO")]
    repository = tmp_path / "repository"
    for name in names:
        (repository / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(toolchain.ROOT / name, repository / name)
    for command in ("init", "add -A", "-c user.name=test -c user.email=test@example.invalid commit -m test"):
        toolchain.output_of("git", *command.split(), cwd=repository)
    assert python(USE, **install(f"git+{repository.as_uri()}", tmp_path / "site")) == "63"


@pytest.mark.parametrize("variables, advice", [
    ({"PATH": "", "DOTNET_ROOT": ""}, r"needs the \.NET 10 SDK. Install it"),
    ({"CC": "no-such-compiler"}, "No C compiler was found.*install gcc"),
    ({"MOTES_EXPORTS": "other"}, "MOTES_EXPORTS must be 'dnne' or 'shim'"),
])
def test_a_build_without_its_tools_says_what_to_install(tmp_path, variables, advice):
    with pytest.raises(toolchain.BuildError, match=advice):
        toolchain.output_of(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-x", "--outdir", tmp_path,
                            env={**os.environ, **variables})
