"""Vortex particles beside NumPy, SciPy and numba, and their cost as they grow in number."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from motes import vortex

from . import vortex_peers
from .timing import Table, in_turns, peak_memory


def _race(label: str, ours: Callable[[], Any], peer: str, theirs: Callable[[], Any], rounds: int = 5,
          each: int = 1) -> tuple[str, ...]:
    best = in_turns({"ours": ours, "theirs": theirs}, rounds)
    return (label, f"{1e3 * best['ours'] / each:,.1f} ms", peer, f"{1e3 * best['theirs'] / each:,.1f} ms",
            f"{best['theirs'] / best['ours']:.1f}×")


def against_peers() -> Table:
    from . import vortex_numba

    yield "Work", "Motes", "Peer", "Its time", "Motes is faster by"
    patches, dt = vortex.two_patches(), 3.5 / 128
    ours = functools.partial(vortex.simulate, *patches, dt=dt, steps=458, check=False)
    theirs = functools.partial(vortex_peers.simulate, *patches, 128, dt, 458)
    np.testing.assert_allclose(ours().positions[-1], theirs(), atol=1e-9)
    yield _race("The two patches, 458 steps", ours, "NumPy with `scipy.fft` and `bincount`", theirs, 3)

    # Two particles in opposite corners make each stage one convolution of the whole grid. Ours includes the kernel's.
    random = np.random.default_rng(0)
    convolve, grid = vortex_peers.convolver(1027), random.random((1027, 1027))
    yield _race("One convolution on a 1024 grid",
                lambda: vortex.simulate([[1e-4, 1e-4], [0.9999, 0.9999]], [1, 1], dt=1e-9, steps=10, grid=1024,
                                        check=False),
                "`scipy.fft`, pruned, on all cores", lambda: [convolve(grid).shape for _ in range(40)], 3, each=40)

    p, circulations = random.random((20_000, 2)), random.normal(size=20_000)
    direct = functools.partial(vortex.velocities, p, circulations, method="direct", core=1 / 128)
    by_numba = functools.partial(vortex_numba.velocities, *p.T.copy(), circulations, 1 / 128)
    np.testing.assert_allclose(direct(), by_numba(), atol=1e-8)
    yield _race("`direct`, 20,000 particles", direct, "numba, parallel, fastmath", by_numba, 9)

    scenes = {"scattered": (random.random((200_000, 2)), random.normal(size=200_000)),
              "in the two patches": vortex.two_patches(1 / 1487)}
    for name, scene in scenes.items():
        fast, exact = (functools.partial(vortex.velocities, *scene, method=method, core=1 / 128, check=False)
                       for method in ("p3m", "direct"))
        truth = exact()
        error = np.linalg.norm(fast() - truth) / np.linalg.norm(truth)
        yield _race(f"`p3m`, 200,000 {name}; error {error:.0e}", fast, "Our `direct`", exact, 3)


def prepared(method: str, count: int) -> functools.partial[Any]:
    """Two steps of scattered particles, four to a cell."""
    random = np.random.default_rng(0)
    return functools.partial(vortex.simulate, 0.01 + 0.98 * random.random((count, 2)), random.random(count) / count,
                             dt=1e-4, steps=2, method=method, grid=round(np.sqrt(count / 4)), progress=False,
                             check=False)


def growth() -> Table:
    yield "Two steps", "100,000", "1,000,000", "Times longer", "Memory at 1,000,000", "Times more"
    for method in ("pic", "p3m"):
        small, large = in_turns({str(count): prepared(method, count) for count in (10**5, 10**6)}, 7).values()
        few, many = (peak_memory(f"from benchmarks.vortex import prepared; prepared('{method}', 9000)(); "
                                 f"work = prepared('{method}', {count})", "work()")
                     if sys.platform == "linux" else np.nan for count in (10**5, 10**6))
        yield (f"`{method}`", f"{1e3 * small:.0f} ms", f"{1e3 * large:.0f} ms", f"{large / small:.1f}",
               f"{many / 1e6:.0f} MB", f"{many / few:.1f}")
