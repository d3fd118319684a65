"""Ensembles on one core, beside REBOUND where it can be imported; and how they scale."""

from __future__ import annotations

import functools
import importlib
import importlib.util
import statistics
import warnings
from typing import Any

import numpy as np

from motes import ensemble
from motes.ensemble import _scenes

from .timing import Table, fastest, timed

_HAS_REBOUND = importlib.util.find_spec("rebound") is not None
_AXES, _ECCENTRICITIES = np.linspace(7, 10, 32), np.linspace(0, 0.5, 32)


def _free_fall() -> dict[str, Any]:
    return _scenes.free_fall(np.linspace(0.02, 0.5, 40), np.linspace(0.05, 0.8, 40)[:, None])


def _in_rebound(scene: dict[str, Any], index: tuple[int, ...]) -> Any:
    simulation = importlib.import_module("rebound").Simulation()
    states = (np.broadcast_to(scene[name], scene["positions"].shape)[index] for name in ("positions", "velocities"))
    for mass, x, v in zip(scene["masses"], *states):
        simulation.add(m=mass, **dict(zip(("x", "y", "z"), x)), **dict(zip(("vx", "vy", "vz"), v)))
    return simulation


def _whfast(scene: dict[str, Any], index: tuple[int, ...]) -> tuple[float, float, float]:
    """The seconds, steps and MEGNO of one system. It is given up when a planet is 100 away."""
    simulation = _in_rebound(scene, index)
    simulation.integrator, simulation.dt, simulation.exit_max_distance = "whfast", scene["dt"], 100
    simulation.ri_whfast.safe_mode = 0
    simulation.init_megno(seed=1)

    def run() -> float:
        try:
            simulation.integrate(scene["t_end"][index[1]], exact_finish_time=0)
        except importlib.import_module("rebound").Escape:
            return np.inf
        return float(simulation.megno())

    seconds, megno = timed(run)
    return seconds, simulation.steps_done, megno


def _ias15(scene: dict[str, Any], index: tuple[int, ...]) -> tuple[float, float]:
    """The seconds and the energy error of one system."""
    simulation = _in_rebound(scene, index)
    energy = simulation.energy()
    seconds: float = timed(functools.partial(simulation.integrate, scene["t_end"]))[0]
    return seconds, abs(simulation.energy() / energy - 1)


def stability() -> Table:
    yield "Program", "ns a step", "Faster than WHFast by", "Regular", "Agrees with WHFast on that"
    scene = _scenes.two_planets(_AXES, _ECCENTRICITIES)
    peer = regular = None
    if _HAS_REBOUND:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            spent, steps, megno = np.array([_whfast(scene, index) for index in np.ndindex(32, 32)]).T
        peer, regular = spent.sum() / steps.sum(), np.abs(megno.reshape(32, 32) - 2) < 0.2
        yield "WHFast", f"{1e9 * peer:.0f}", "", f"{regular.mean():.1%}", ""
    for name, limit in (("Motes, `megno_limit=8`", 8), ("Motes, every encounter followed", None)):
        seconds, fates = fastest(lambda: ensemble.simulate(**scene, megno=True, megno_limit=limit, escape=100,
                                                           threads=1, progress=False))
        assert fates.megno is not None
        step, ours = seconds / (fates.time / scene["dt"]).sum(), (np.abs(fates.megno - 2) < 0.2) & (fates.outcome == 0)
        yield (name, f"{1e9 * step:.0f}", f"{peer / step:.0f}×" if peer else "", f"{ours.mean():.1%}",
               "" if regular is None else f"{(ours == regular).mean():.1%}")


def free_fall() -> Table:
    yield "Program", "ms a system", "Faster than IAS15 by", "Median energy error", "Within 1e-9", "Failed"
    scene, peer = _free_fall(), None
    if _HAS_REBOUND:
        sample = [(row, column) for row in range(1, 40, 3) for column in range(1, 40, 3)]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            spent, errors = np.array([_ias15(scene, index) for index in sample]).T
        peer = spent.mean()
        yield "IAS15", f"{1e3 * peer:.1f}", "", f"{np.median(errors):.0e}", f"{(errors < 1e-9).mean():.1%}", ""
    seconds, fates = fastest(lambda: ensemble.simulate(**scene, threads=1, progress=False))
    each, errors = seconds / fates.time.size, fates.energy_error
    yield ("Motes", f"{1e3 * each:.2f}", f"{peer / each:.0f}×" if peer else "", f"{np.median(errors):.0e}",
           f"{(errors < 1e-9).mean():.1%}", f"{np.count_nonzero(fates.outcome == ensemble.Outcome.FAILED)}")


def scaling() -> Table:
    def seconds(copies: int, threads: int) -> float:
        scene: dict[str, Any] = {**_free_fall(), "t_end": np.full((copies, 1, 1), 10)}
        return timed(lambda: ensemble.simulate(**scene, threads=threads, progress=False))[0]

    yield "Free fall", "Median of three"
    trials = [(seconds(10, 1), seconds(10, 2), seconds(1, 1)) for _ in range(3)]
    yield "Two threads' speed over one's", f"{statistics.median(one / two for one, two, _ in trials):.2f}×"
    yield "The time of 16,000 systems over 1,600's", f"{statistics.median(one / few for one, _, few in trials):.1f}×"
