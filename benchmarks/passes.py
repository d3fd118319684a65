"""What the adaptive methods' tolerances buy where bodies pass close."""

from __future__ import annotations

import functools

import numpy as np

from motes import nbody, threebody

from .timing import Table, fastest


def cluster() -> Table:
    yield "`tol`", "Energy error", "Seconds"
    for tol in (1e-8, 1e-10, 1e-13, 1e-15):
        seconds, run = fastest(lambda: nbody.simulate(*nbody.plummer(256, seed=1), dt=10, steps=1,
                                                      integrator="adaptive", tol=tol, progress=False, check=False))
        yield f"{tol:g}", f"{abs(run.energy[1] / run.energy[0] - 1):.0e}", f"{seconds:.1f}"


def free_fall() -> Table:
    yield "Masses", "Settled", "Right at the default", "Its seconds", "Right at `tol=1e-9`", "Its seconds"
    for masses in ((1, 1, 1), (3, 4, 5), (1, 10, 100), (100, 1, 100)):
        system = threebody.System(3 * np.divide(masses, sum(masses)), np.array([[0, 0], [-0.5, 0], [0.5, 0]]),
                                  np.zeros((3, 2)), G=1)
        compute = functools.partial(threebody.divergence_map, system, resolution=40, extent=(0, 0.5, 0.05, 0.8),
                                    steps=200, dt=0.05, integrator="adaptive", check=False, progress=False)
        truth = compute(tol=1e-16).steps
        settled = compute(tol=1e-15).steps == truth
        row = [" : ".join(map(str, masses)), f"{settled.mean():.1%}"]
        for tol in (None, 1e-9):
            seconds, result = fastest(lambda: compute(tol=tol))
            row += [f"{(result.steps == truth)[settled].mean():.1%}", f"{seconds:.2f}"]
        yield tuple(row)
