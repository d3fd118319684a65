"""The examples and links of the README and the manual."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from buildtools.toolchain import ROOT, find_dotnet
from motes.threebody import divergence_map
from tests_py.helpers.scenes import STRICT, posix_only

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return "\n".join(re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8")))


def run(folder, *command):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(command, cwd=folder, env={**os.environ, "PATH": path, "MPLBACKEND": "Agg"}, text=True,
                          capture_output=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def true_count():
    return divergence_map(resolution=30, integrator="adaptive").steps[13, 12]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.stem)
def test_python_examples_run(page, tmp_path):
    run(tmp_path, sys.executable, "-W", "error::RuntimeWarning", "-c", STRICT + blocks(page, "python"))


@posix_only
def test_the_command_line_examples_run(tmp_path):
    run(tmp_path, "sh", "-ec", blocks(ROOT / "docs/threebody.md", "sh"))
    assert {"map.png", "map.npz", "map.part", "zoom.mp4"} <= set(os.listdir(tmp_path))


@posix_only
def test_the_c_example(tmp_path):
    (tmp_path / "map.c").write_text(blocks(ROOT / "docs/c.md", "c"))
    assert int(run(tmp_path, "sh", "-ec", blocks(ROOT / "docs/c.md", "sh") + "./map")) == true_count()


def test_the_dotnet_example(tmp_path):
    shutil.copytree(ROOT / "csharp", tmp_path / "csharp")
    for name in ("Directory.Build.props", ".editorconfig", "python/motes/_version.py"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    (tmp_path / "example.cs").write_text(blocks(ROOT / "docs/dotnet.md", "csharp"))
    printed = run(tmp_path, find_dotnet().command, "run", "--disable-build-servers", "-p:RunAnalyzers=false",
                  "example.cs")
    assert printed.split()[-3:] == [str(true_count()), "-1", "2"]


@pytest.mark.quick
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        headings = re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8")) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
