"""What a call costs beyond its arithmetic: start-up, memory, and the wait after Ctrl-C."""

from __future__ import annotations

import statistics
import sys

from .timing import Table, in_fresh_python

_START = """
    import time, numpy
    began = time.perf_counter()
    import motes
    motes.threebody.divergence_map(resolution=4, steps=100)
    print(time.perf_counter() - began)
"""

_MEMORY = """
    import numpy
    def peak():
        return next(int(line.split()[1]) * 1024 for line in open("/proc/self/status") if line.startswith("VmHWM"))
    before = peak()
    import motes
    result = motes.threebody.divergence_map(resolution={side}, steps=10, progress=False)
    print(peak() - before - result.steps.nbytes - result.failed.nbytes)
"""

_INTERRUPT = """
    import os, signal, threading, time, motes
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for delay in (0.05, 0.4, 1, 1.5, 2):
        due = time.perf_counter() + delay
        try:
            threading.Timer(delay, os.kill, (os.getpid(), signal.SIGINT)).start()
            motes.threebody.divergence_map(resolution=2000, device="{device}", progress=False)
        except KeyboardInterrupt:
            print(time.perf_counter() - due)
"""


def overheads() -> Table:
    yield "Measure", "Value"
    start = statistics.median(in_fresh_python(_START)[0] for _ in range(7))
    yield "From `import motes` to a first tiny map, beyond importing NumPy", f"{start:.2f} s"
    if sys.platform == "linux":
        for side in (300, 8000):
            extra = in_fresh_python(_MEMORY.format(side=side))[0]
            yield f"Memory beyond NumPy and the result's arrays, {side} × {side}", f"{extra / 1e6:.0f} MB"
    if sys.platform != "win32":
        for device in ("cpu", "emulator"):
            waits = in_fresh_python(_INTERRUPT.format(device=device))
            yield f"Longest wait after Ctrl-C, {device}", f"{max(waits):.3f} s"
