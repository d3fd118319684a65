"""Planets, clusters, multipoles and collisions. REBOUND is timed too where it can be imported."""

from __future__ import annotations

import importlib
import importlib.util
from typing import Any

import numpy as np

from motes import nbody

from .systems import DISTRIBUTIONS, G, cluster_with_binary, distribution, solar_system
from .timing import Table, fastest, in_turns, peak_memory, timed


def _drift(run: nbody.Run) -> str:
    return f"{np.abs(run.energy / run.energy[0] - 1).max():.0e}"


def _whfast(bodies: tuple[Any, Any, Any], dt: float, steps: int) -> tuple[float, float]:
    simulation = importlib.import_module("rebound").Simulation()
    simulation.G, simulation.integrator, simulation.dt = G, "whfast", dt
    simulation.ri_whfast.safe_mode, simulation.ri_whfast.corrector = 0, 11
    for x, v, mass in zip(*bodies):
        simulation.add(m=mass, x=x[0], y=x[1], z=x[2], vx=v[0], vy=v[1], vz=v[2])
    simulation.N_active = int(np.count_nonzero(bodies[2]))
    energy = simulation.energy()
    seconds = timed(lambda: (simulation.steps(steps), simulation.synchronize()))[0]
    return seconds, abs(simulation.energy() / energy - 1)


def planets() -> Table:
    yield "One core", "Seconds", "Energy error", "WHFast's seconds", "Its error", "Motes is faster by"
    for name, bodies, dt, steps in (("Sun and eight planets, 10,000 years", solar_system(), 4, 913_125),
                                    ("1,000 asteroids, 10,000 steps", solar_system(slice(4, 6), 1000), 30, 10_000)):
        seconds, run = fastest(lambda: nbody.simulate(*bodies, G=G, dt=dt, steps=steps, save_every=steps // 10,
                                                      integrator="wisdom_holman", threads=1, progress=False,
                                                      check=False))
        peer, error = _whfast(bodies, dt, steps) if importlib.util.find_spec("rebound") else (np.nan, np.nan)
        yield name, f"{seconds:.3f}", _drift(run), f"{peer:.2f}", f"{error:.0e}", f"{peer / seconds:.1f}×"


def clusters() -> Table:
    yield "Hermite", "Seconds", "Energy error"
    for name, bodies in (*((f"1,024, seed {seed}", tuple(nbody.plummer(1024, seed))) for seed in range(3)),
                         ("1,024 with a hard binary", cluster_with_binary(1024, 1e-3, 0.99))):
        seconds, run = fastest(lambda: nbody.simulate(*bodies, dt=2, steps=1, integrator="hermite", progress=False,
                                                      check=False))
        yield name, f"{seconds:.2f}", _drift(run)


def collapse() -> Table:
    yield "Time", "Radius of a tenth of the mass", "Energy error"
    seconds, run = timed(lambda: nbody.simulate(*nbody.plummer(256), dt=20, steps=8, save_every=1, check=False,
                                                integrator="hermite"))
    for time, x, energy in zip(run.times, run.positions, run.energy):
        core = np.sort(np.linalg.norm(x - x[:, None], axis=2))[:, 25].min()
        yield f"{time:g}", f"{core:.2f}", f"{abs(energy / run.energy[0] - 1):.0e}"
    yield f"{seconds:.1f} s", "", ""


def _error(x: Any, masses: Any, found: Any) -> float:
    some = np.arange(len(x)) % (len(x) // 3001) == 0
    exact = nbody.accelerations(x[~some], masses[~some], targets=x[some]) + nbody.accelerations(x[some], masses[some])
    return float(np.sqrt(np.mean(((found[some] - exact)**2).sum(axis=1) / (exact**2).sum(axis=1))))


def multipoles() -> Table:
    yield "Plummer sphere", "Seconds", "RMS error"
    for n, tol in ((10**5, 1e-6), (10**6, 1e-3), (10**6, 1e-6), (10**6, 1e-9)):
        x, masses = distribution("sphere", n)
        seconds, found = fastest(lambda: nbody.accelerations(x, masses, method="fmm", tol=tol, progress=False))
        yield f"{n:,} at {tol:g}", f"{seconds:.2f}", f"{_error(x, masses, found):.0e}"
    used = peak_memory("x, _, m = motes.nbody.plummer(10**6)", "motes.nbody.accelerations(x, m, method='fmm')")
    yield "Memory for 1,000,000 at 1e-06", f"{used / 1e6:.0f} MB", ""


def sweep() -> Table:
    tolerances = (1e-3, 1e-5, 1e-6, 1e-7, 1e-9)
    yield "Error over `tol`, all of 64,000 bodies", *(f"{tol:g}" for tol in tolerances)
    for name in DISTRIBUTIONS:
        x, masses = distribution(name, 64_000)
        exact = nbody.accelerations(x, masses)
        errors = (nbody.accelerations(x, masses, method="fmm", tol=tol) - exact for tol in tolerances)
        yield name, *(f"{np.sqrt(np.mean((error**2).sum(axis=1) / (exact**2).sum(axis=1))) / tol:.2f}"
                      for error, tol in zip(errors, tolerances))


def contacts() -> Table:
    scene = nbody.plummer(100_000)
    steps = {"steps": 16, "method": "tree", "progress": False, "check": False}
    best = in_turns({"without": lambda: scene.simulate(**steps),
                     "with": lambda: scene.simulate(**steps, radii=1e-8)}, 3)
    yield "16 tree steps of 100,000 bodies", "With radii", "Added"
    yield f"{best['without']:.2f} s", f"{best['with']:.2f} s", f"{best['with'] / best['without'] - 1:.0%}"
