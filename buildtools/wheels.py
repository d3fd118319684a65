"""Builds wheels into dist/."""

from __future__ import annotations

import tempfile
from pathlib import Path

from . import binaries
from .environment import PYTHON, run, say
from .targets import Target
from .toolchain import ROOT

DIST = ROOT / "dist"


def build(target: Target | None = None) -> Path:
    """With no target, the wheel is for this machine."""
    say(f"Building the wheel{f' for {target.tag}' if target else ''}")
    DIST.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=DIST) as folder:
        run(PYTHON, "-m", "build", "--wheel", "--no-isolation", "--skip-dependency-check", "--outdir", folder,
            env={"MOTES_TARGET": target.rid if target else ""})
        wheel = next(Path(folder).glob("*.whl"))
        if target:
            say(f"Its {binaries.check(wheel, target)} native files suit that tag")
        return wheel.replace(DIST / wheel.name)
