"""``motes demo vortex``."""

from __future__ import annotations

import argparse
import time

from .. import _arguments, _demos
from .._native import abi
from ._flows import simulate
from ._patches import two_patches

_FRAMES = 240


def add(parser: argparse.ArgumentParser) -> None:
    parser.description = "Let two patches of vorticity merge, and write the video."
    _demos.add_video_output(parser, "vortex")
    parser.add_argument("--grid", type=int, default=256, help="cells a side, each with four particles (default: 256)")
    parser.add_argument("--t-end", type=float, default=40.0, help="the time to run to (default: 40)")
    parser.add_argument("--method", choices=abi.VORTEX_METHODS, default="pic", help="(default: %(default)s)")
    _demos.add_compute(parser)
    parser.set_defaults(run=_run)


def _run(options: argparse.Namespace) -> None:
    target = _demos.video_target(options.output, "vortex")
    grid, t_end = _arguments.integer("--grid", options.grid, 4), _arguments.positive("--t-end", options.t_end)
    positions, circulations = two_patches(1 / (2 * grid))
    dt, began = 3.5 / 128, time.perf_counter()
    run = simulate(positions, circulations, dt=dt, t_end=t_end, save_every=max(1, round(t_end / dt / _FRAMES)),
                   grid=grid, method=options.method, device=options.device, threads=options.threads)
    print(f"{run!r} in {time.perf_counter() - began:.1f} s")
    # Red and orange, since blue would mean the other sign.
    run.animate(target, groups=3 * (positions[:, 1] > 0.5), extent=(0.05, 0.95, 0.05, 0.95))
    print(f"Wrote {target}")
