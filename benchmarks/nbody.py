"""N-body gravity: all pairs, a handful of bodies, and the tree."""

from __future__ import annotations

import functools
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable

import numpy as np

import motes
from motes import nbody
from motes._arguments import Floats

from .timing import YARDSTICKS, Table, build_yardstick, in_fresh_python, in_turns, peak_memory

COUNT = 8192

# The C program's own scene and method: a unit cube, softening 0.01, the best of twenty.
_PAIRS = f"""
    import timeit, numpy, motes
    bodies = numpy.random.default_rng(0).random(({COUNT}, 4))
    for precision in ("double", "single"):
        call = lambda: motes.nbody.accelerations(bodies[:, :3], bodies[:, 3], softening=0.01, precision=precision)
        print({COUNT}**2 / min(timeit.repeat(call, number=1, repeat=20)))
"""


def all_pairs() -> Table:
    from . import nbody_peers

    def by_numba() -> list[float]:
        bodies = np.random.default_rng(0).random((4, COUNT))
        calls = [functools.partial(nbody_peers.accelerations, *bodies.astype(real), real(1e-4))
                 for real in (np.float64, np.float32)]
        return [COUNT**2 / min(timeit.repeat(call, number=1, repeat=5)) for call in calls]

    def by_c(architecture: str) -> list[float]:
        program = build_yardstick(YARDSTICKS / "gravity.c", folder, architecture)
        return [float(rate) for rate in subprocess.check_output([program]).split()]

    has_512 = motes.info()["simd"] == "AVX-512"
    runs: list[tuple[str, str, Callable[[], list[float]], bool]]
    runs = [("Motes", "", lambda: in_fresh_python(_PAIRS), True),
            ("Hand-vectorised C", "Motes", lambda: by_c("native"), True),
            ("numba, parallel, fastmath", "Motes", by_numba, True),
            ("Motes, AVX2", "", lambda: in_fresh_python(_PAIRS, DOTNET_EnableAVX512="0"), has_512),
            ("Hand-vectorised C, AVX2", "Motes, AVX2", lambda: by_c("haswell"), has_512)]
    with tempfile.TemporaryDirectory() as folder:
        rounds = [{name: run() for name, _, run, possible in runs if possible} for _ in range(7)]
    best = {name: np.max([one[name] for one in rounds], axis=0) for name in rounds[0]}
    yield "G pairs/s at n = 8,192", "Double", "Motes is faster by", "Single", "Motes is faster by"
    for name, versus, _, possible in runs:
        if possible:
            yield name, *(cell for i in (0, 1) for cell in (
                f"{best[name][i] / 1e9:.2f}", f"{best[versus][i] / best[name][i]:.2f}×" if versus else ""))


def few_bodies() -> Table:
    from . import nbody_peers

    radii = np.array([0, 1, 1.6, 2.6, 4.1])
    positions, velocities = np.outer(radii, [1, 0, 0]), np.outer(np.r_[0, radii[1:] ** -0.5], [0, 1, 0.01])
    masses = np.array([1, 1e-5, 1e-4, 1e-4, 1e-5])

    def ours() -> Floats:
        run = nbody.simulate(positions, velocities, masses, dt=1e-3, steps=10**6, check=False)
        return np.asarray(run.positions[-1])

    def theirs() -> Floats:
        return np.asarray(nbody_peers.leapfrog(positions, velocities, masses, 1e-3, 10**6))

    np.testing.assert_allclose(ours(), theirs(), atol=1e-6)
    best = in_turns({"ours": ours, "theirs": theirs}, 7)
    yield "Measure", "Value"
    yield "Five bodies, a million leapfrog steps: Motes", f"{best['ours'] * 1e3:.1f} ms"
    yield "The same in scalar numba", f"{best['theirs'] * 1e3:.1f} ms ({best['theirs'] / best['ours']:.2f}×)"
    p, v, m = positions[:3], velocities[:3], masses[:3]
    for name, call in (("accelerations", lambda: nbody.accelerations(p, m)), ("energy", lambda: nbody.energy(p, v, m)),
                       ("simulate", lambda: nbody.simulate(p, v, m, dt=1e-3, steps=1, check=False))):
        yield f"A call of `{name}` on three bodies", f"{min(timeit.repeat(call, number=1000, repeat=7)) * 1e3:.0f} µs"


def tree() -> Table:
    small, large = nbody.plummer(100_000), nbody.plummer(1_000_000)
    exact = nbody.accelerations(small.positions, small.masses)
    yield ("Plummer sphere", "All pairs, 100,000", "Tree, 100,000", "Faster by", "RMS error", "Tree, 1,000,000",
           "Times longer", "Memory")
    for precision in ("double", "single"):
        calls = {name: functools.partial(nbody.accelerations, scene.positions, scene.masses, method=method,
                                         precision=precision, progress=False)
                 for name, scene, method in (("pairs", small, "direct"), ("small", small, "tree"),
                                             ("large", large, "tree"))}
        best = in_turns({**calls}, 7)
        error = np.sqrt(np.mean(((calls["small"]() - exact) ** 2).sum(axis=1) / (exact**2).sum(axis=1)))
        memory = peak_memory("p, _, m = motes.nbody.plummer(10**6)",
                             f"motes.nbody.accelerations(p, m, method='tree', precision='{precision}')"
                             ) if sys.platform == "linux" else np.nan
        yield (precision, f"{best['pairs']:.2f} s", f"{best['small'] * 1e3:.1f} ms",
               f"{best['pairs'] / best['small']:.1f}×", f"{error:.1e}", f"{best['large']:.2f} s",
               f"{best['large'] / best['small']:.1f}", f"{memory / 1e6:.0f} MB")
