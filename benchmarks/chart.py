"""Draws the first table of docs/performance.md, which is the one place for its figures."""

from __future__ import annotations

import re

from buildtools.toolchain import ROOT

from .timing import Table


def draw() -> Table:
    from matplotlib.figure import Figure

    page = (ROOT / "docs/performance.md").read_text(encoding="utf-8").split("\n## ")[0]
    rows = re.findall(r"(?m)^\| (.+?) \| (.+?) \| ([\d.]+)× \|$", page)[::-1]
    figure = Figure(figsize=(9, 0.9 + 0.33 * len(rows)), layout="constrained")
    ax = figure.add_subplot(xscale="log", xlim=(1, 100), xlabel="times as fast as the peer")
    bars = ax.barh([f"{work}, against {peer}".replace("`", "") for work, peer, _ in rows],
                   [float(ratio) - 1 for *_, ratio in rows], left=1)
    ax.bar_label(bars, [f"{ratio}×" for *_, ratio in rows], padding=3)
    ax.set_xticks([1, 3, 10, 30, 100], ["1", "3", "10", "30", "100"])
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig(ROOT / "docs/images/speed.png", dpi=100, metadata={"Software": None})
    yield "Drawn", "Bars"
    yield "docs/images/speed.png", str(len(rows))
