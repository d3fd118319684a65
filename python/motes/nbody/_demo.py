"""``motes demo galaxies``."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import time
from collections.abc import Iterator

import numpy as np

from .. import _arguments, _demos
from .._arguments import Floats
from .._memory import require_memory
from .._native import abi
from .._output.animation import animate
from .._progress import Reporter
from ._scenes import Scene, galaxy_merger

_STEPS_PER_FRAME = 4
_VIEW = (-80, 80, -64, 64)


def add(parser: argparse.ArgumentParser) -> None:
    parser.description = "Let two galaxies merge, and write the video of their stars."
    _demos.add_video_output(parser, "galaxies")
    parser.add_argument("-n", "--bodies", type=number, default=80_000, help="in both together (default: %(default)s)")
    parser.add_argument("--steps", type=number, default=600, help="of 2 Myr each (default: %(default)s)")
    parser.add_argument("--method", choices=abi.GRAVITY_METHODS, help="(default: tree, or on a GPU direct)")
    parser.add_argument("--precision", choices=("double", "single"), default="single", help="(default: %(default)s)")
    parser.add_argument("--show", action="store_true",
                        help="play it in a window as it computes; closing the window ends the run")
    _demos.add_compute(parser)
    parser.set_defaults(run=_run)


def number(text: str) -> float:
    """A count may be written like 1e3."""
    return int(value) if (value := float(text)).is_integer() else value


def _run(options: argparse.Namespace) -> None:
    from .._output.density import DensityPlot
    from .._output.live import LiveWindow

    target = _demos.video_target(options.output, "galaxies")
    scene, steps = galaxy_merger(options.bodies), _arguments.integer("steps", options.steps, 1)
    keywords = {name: getattr(options, name) for name in ("precision", "device", "threads")}
    keywords["method"] = options.method or ("tree" if options.device == "cpu" else "direct")
    stars = scene.groups < 2
    require_memory(f"a film of {steps:,} steps", 32 * int(stars.sum()) * (steps // _STEPS_PER_FRAME))
    times, states, began = [0.0], [scene.positions[stars, :2]], time.perf_counter()
    plot = DensityPlot(np.zeros(1), np.stack(states), _VIEW, "kpc", "Myr")
    with contextlib.ExitStack() as stack, Reporter(None, "simulate") as report:
        window = stack.enter_context(LiveWindow(plot, "Two galaxies")) if options.show else None
        for now, positions in _frames(scene, steps, 1 if window else 25, keywords):
            times.append(now)
            states.append(positions[stars, :2])
            report(now / (steps * scene.dt))
            if window and not window.show(now, states[-1]):
                break
    print(f"{len(stars):,} bodies to t = {times[-1]:,g} Myr in {time.perf_counter() - began:.1f} s")
    animate(dataclasses.replace(plot, times=np.array(times), states=np.stack(states)), 24, target)
    print(f"Wrote {target}")


def _frames(scene: Scene, steps: int, at_once: int, keywords: dict[str, object]) -> Iterator[tuple[float, Floats]]:
    """Each frame's time and positions, so many from each call."""
    for taken in range(0, steps, at_once * _STEPS_PER_FRAME):
        part = scene.simulate(steps=min(at_once * _STEPS_PER_FRAME, steps - taken), save_every=_STEPS_PER_FRAME,
                              progress=False, **keywords)
        yield from zip(taken * scene.dt + part.times[1:], part.positions[1:])
        scene = dataclasses.replace(scene, positions=part.positions[-1], velocities=part.velocities[-1])
