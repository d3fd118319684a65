"""The Euler map's speed, in pixel-steps per second on the classic scene."""

from __future__ import annotations

import statistics
import subprocess
import tempfile
from collections.abc import Callable
from typing import Any

import numpy as np

import motes
from motes.threebody import divergence_map

from .timing import YARDSTICKS, Table, build_yardstick, fastest, in_fresh_python, timed

YARDSTICK = YARDSTICKS / "map.c"
SIDE, STEPS, ROUNDS = 96, 50_000, 3

# torch has no early exit, so its rate is the same over fewer steps, and this counts none of them as wasted.
TORCH_STEPS = 1_000

# Returns the sum of the counts, and that sum per second.
Run = Callable[[], tuple[float, float]]


def _here(compute: Callable[[], Any]) -> Run:
    def run() -> tuple[float, float]:
        seconds, counts = fastest(compute)
        total = float(np.asarray(counts).sum(dtype=np.int64))
        return total, total / seconds

    return run


def _without(instructions: str) -> Run:
    def run() -> tuple[float, float]:
        total, seconds = in_fresh_python(f"""
            import timeit, motes
            compute = lambda: motes.threebody.divergence_map(resolution={SIDE}, check=False, progress=False)
            print(compute().steps.sum(dtype=int), min(timeit.repeat(compute, number=1, repeat=3)))
        """, **{f"DOTNET_Enable{instructions}": "0"})
        return total, total / seconds

    return run


def _yardstick(folder: str, architecture: str) -> Run:
    program = build_yardstick(YARDSTICK, folder, architecture)

    def run() -> tuple[float, float]:
        total, rate = map(float, subprocess.check_output([program]).split())
        return total, rate

    return run


def against_peers() -> Table:
    from . import peers

    ours, avx2 = "Motes", "Motes, AVX2"
    with tempfile.TemporaryDirectory() as folder:
        # Each entry: how to run it, and the entry of Motes to compare it with.
        runs: dict[str, tuple[Run, str]] = {
            ours: (_here(lambda: divergence_map(resolution=SIDE, check=False, progress=False)), ours)}
        runs["Hand-vectorised C"] = _yardstick(folder, "native"), ours
        runs["numba, parallel, fastmath, early exit"] = _here(lambda: peers.numba_map(SIDE, STEPS)), ours
        runs["torch, the plain formula"] = _here(lambda: peers.plain_torch_map(SIDE, TORCH_STEPS)), ours
        runs["torch, tuned"] = _here(lambda: peers.tuned_torch_map(SIDE, TORCH_STEPS)), ours
        if motes.info()["simd"] == "AVX-512":
            runs[avx2] = _without("AVX512"), avx2
            runs["Hand-vectorised C, AVX2"] = _yardstick(folder, "haswell"), avx2
            runs["Motes, 128-bit"] = _without("AVX2"), "Motes, 128-bit"

        # In turns, so that a slow spell of the machine falls on all alike.
        rounds = [{name: run() for name, (run, _) in runs.items()} for _ in range(ROUNDS)]

    best = {name: max(one[name][1] for one in rounds) for name in runs}
    yield "Program", "Sum of counts", "M pixel-steps/s", "Motes is faster by"
    for name, (_, versus) in runs.items():
        ratio = "" if versus == name else f"{best[versus] / best[name]:.2f}×"
        yield name, f"{rounds[0][name][0]:,.0f}", f"{best[name] / 1e6:.1f}", ratio


def scaling() -> Table:
    """Pairs of runs of the 300 × 300 map, one straight after the other."""
    def seconds(threads: int) -> float:
        return timed(lambda: divergence_map(threads=threads, check=False, progress=False))[0]

    divergence_map(resolution=1)
    ratios = [seconds(1) / seconds(2) for _ in range(5)]
    yield "Measure", "Median", "Range"
    yield "Two threads over one", f"{statistics.median(ratios):.2f}×", f"{min(ratios):.2f} to {max(ratios):.2f}"


def full_size() -> Table:
    yield "1000 × 1000, 50,000 steps", "Seconds", "M pixel-steps/s"
    for integrator in ("euler", "adaptive"):
        seconds, result = timed(lambda: divergence_map(resolution=1000, integrator=integrator))
        yield integrator, f"{seconds:.1f}", f"{result.steps.sum(dtype=np.int64) / seconds / 1e6:,.0f}"
