"""``motes demo galaxies``."""

from __future__ import annotations

import argparse
import dataclasses
import time

import numpy as np

from .. import _arguments, _demos
from .._native import abi
from .._stepping.schedule import Schedule
from ._run import Run
from ._scenes import Scene, colliding_galaxies

_STEPS_PER_FRAME = 10
_VIEW = (-2e21, 2e21, -1.6e21, 1.6e21)


def add(parser: argparse.ArgumentParser) -> None:
    parser.description = "Collide two galaxies, and write the video."
    _demos.add_video_output(parser, "galaxies")
    parser.add_argument("-n", "--bodies", type=float, default=8192, help="in both together (default: %(default)s)")
    parser.add_argument("--steps", type=float, default=4000, help="of 100,000 years each (default: %(default)s)")
    parser.add_argument("--method", choices=abi.GRAVITY_METHODS, default="direct", help="(default: %(default)s)")
    parser.add_argument("--precision", choices=("double", "single"), default="single", help="(default: %(default)s)")
    parser.add_argument("--show", action="store_true",
                        help="play it in a window as it computes; closing the window ends the run")
    _demos.add_compute(parser)
    parser.set_defaults(run=_run)


def _run(options: argparse.Namespace) -> None:
    target = _demos.video_target(options.output, "galaxies")
    scene, steps = colliding_galaxies(options.bodies), _arguments.integer("steps", options.steps, 1)
    keywords = {name: getattr(options, name) for name in ("method", "precision", "device", "threads")}
    began = time.perf_counter()
    run = _watch(scene, steps, keywords) if options.show else scene.simulate(
        steps=steps, save_every=_STEPS_PER_FRAME, **keywords)
    print(f"{run!r} in {time.perf_counter() - began:.1f} s")
    run.animate(target, extent=_VIEW)
    print(f"Wrote {target}")


def _watch(scene: Scene, steps: int, keywords: dict[str, object]) -> Run:
    """The same run a frame at a time, until it ends or the window is closed."""
    from .._output.particles import LiveWindow

    Schedule(scene.dt, steps, None, _STEPS_PER_FRAME).require_memory_for(2 * 48 * len(scene.masses))
    start = scene.simulate(steps=0, **keywords)
    times, positions, velocities = [0.0], [scene.positions], [scene.velocities]
    with LiveWindow(start._particle_plot("xy", None, _VIEW), "Two galaxies") as window:
        for taken in range(0, steps, _STEPS_PER_FRAME):
            now = dataclasses.replace(scene, positions=positions[-1], velocities=velocities[-1])
            part = now.simulate(steps=min(_STEPS_PER_FRAME, steps - taken), progress=False, **keywords)
            times.append(times[-1] + part.times[-1])
            positions.append(part.positions[-1].copy())
            velocities.append(part.velocities[-1].copy())
            if not window.show(times[-1], positions[-1][:, :2]):
                break
    return dataclasses.replace(start, times=np.array(times), positions=np.stack(positions),
                               velocities=np.stack(velocities))
