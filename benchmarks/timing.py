"""How the benchmarks measure."""

from __future__ import annotations

import os
import subprocess
import sys
import textwrap
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from buildtools.toolchain import ROOT, find_compiler, output_of

YARDSTICKS = ROOT / "benchmarks" / "yardsticks"

T = TypeVar("T")

# A header, then the rows.
Table = Iterator[tuple[str, ...]]


def timed(work: Callable[[], T]) -> tuple[float, T]:
    began = time.perf_counter()
    result = work()
    return time.perf_counter() - began, result


def fastest(work: Callable[[], T]) -> tuple[float, T]:
    """The best of three."""
    return min((timed(work) for _ in range(3)), key=lambda trial: trial[0])


def in_turns(works: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The best time of each. They take turns, so that a slow spell of the machine falls on all alike."""
    best = dict.fromkeys(works, float("inf"))
    for _ in range(rounds):
        for name, work in works.items():
            time.sleep(0.15)  # The last one's idle threads may still be spinning.
            best[name] = min(best[name], timed(work)[0])
    return best


def build_yardstick(source: Path, folder: str, architecture: str) -> Path:
    program = Path(folder, architecture)
    output_of(*find_compiler().command, "-O3", f"-march={architecture}", "-ffp-contract=fast", "-fno-math-errno",
              "-fopenmp", source, "-lm", "-o", program)
    return program


def peak_memory(prepare: str, work: str) -> float:
    """The bytes by which a statement raises a fresh process's peak. Linux only."""
    return in_fresh_python(f"""
        import re, numpy, motes
        def size(key): return 1024 * int(re.search(key + r":\\s+(\\d+)", open("/proc/self/status").read())[1])
        {prepare}
        open("/proc/self/clear_refs", "w").write("5")
        before = size("VmRSS")
        {work}
        print(size("VmHWM") - before)
    """)[0]


def in_fresh_python(script: str, **variables: str) -> list[float]:
    """The numbers that a script prints."""
    printed = subprocess.check_output([sys.executable, "-c", textwrap.dedent(script)], env={**os.environ, **variables})
    return [float(word) for word in printed.split()]
