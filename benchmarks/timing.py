"""How the benchmarks measure."""

from __future__ import annotations

import os
import subprocess
import sys
import textwrap
import time
from collections.abc import Callable, Iterator
from typing import TypeVar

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


def in_fresh_python(script: str, **variables: str) -> list[float]:
    """The numbers that a script prints."""
    printed = subprocess.check_output([sys.executable, "-c", textwrap.dedent(script)], env={**os.environ, **variables})
    return [float(word) for word in printed.split()]
