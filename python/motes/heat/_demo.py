"""``motes demo heat``."""

from __future__ import annotations

import argparse

import numpy as np

from .. import _demos
from ..linalg import Tridiagonal, solve
from ._simulate import simulate

_NODES, _DT = 400, 2e-5

# The sharp edges of the hot spots need several steps before a state is accurate enough to keep.
_STEPS_PER_STATE = 5


def add(parser: argparse.ArgumentParser) -> None:
    parser.description = "Draw u over x and t for a rod with two hot spots, and each solver's way through one step."
    _demos.add_picture_output(parser, "heat")
    parser.set_defaults(run=_run)


def _run(options: argparse.Namespace) -> None:
    dx = 1 / (_NODES + 0.5)
    x = dx * np.arange(1, _NODES + 1)
    u0 = 1.0 * (abs(x - 0.25) < 0.1) + 0.8 * (abs(x - 0.8) < 0.06)
    with _demos.picture(options.output, (12, 5)) as figure:
        left, right = figure.subplots(1, 2)
        run = simulate(u0, dx=dx, dt=_DT, t_end=0.02, save_every=_STEPS_PER_STATE, boundary=(0, "insulated"))
        print(run)
        run.plot(left).set_title("A rod, cold at the left and insulated at the right")
        r = _DT / dx**2
        beside = np.full(_NODES - 1, -r)
        step = Tridiagonal(beside, np.r_[np.full(_NODES - 1, 1 + 2 * r), 1 + r], beside)
        for method in ("jacobi", "gradient_descent", "gauss_seidel", "sor", "gmres", "cg", "bicgstab"):
            solve(step, u0, method=method).plot(right)
        solve(step, u0, method="cg", preconditioner="amg").plot(right)
        right.set_title(f"Its first step, with r = {r:.0f}")
