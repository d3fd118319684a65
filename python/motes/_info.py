"""What this installation is and what it can run on."""

from __future__ import annotations

import contextlib
import ctypes
import json
import subprocess
import sys
from typing import Any

from ._native import library

_PROBE = """
import ctypes, sys
text, length = ctypes.create_string_buffer(1 << 16), ctypes.c_int64()
if not ctypes.CDLL(sys.argv[1]).motes_info(text, ctypes.c_int64(len(text)), ctypes.byref(length)):
    print(text.value.decode())
"""


def info() -> dict[str, Any]:
    """Describe this installation and machine. This does not start the runtime, so workers can still be forked.

    Returns
    -------
    dict
        ``version``; ``runtime``, the .NET version; ``exports``, ``"dnne"`` or ``"shim"``; ``simd``, the vector
        instructions in use; ``threads``, what ``threads=None`` means; ``devices``, the values that ``device=``
        accepts here; ``gpus``, the name of each CUDA and OpenCL device, or why there is none; and ``library``, the
        path of the C library, with ``motes.h`` beside it.
    """
    return {**(_ask_another_process() or _ask_here()), "library": str(library.PATH)}


def _ask_another_process() -> dict[str, Any]:
    """Empty where there is no need or no way. If the library is at fault, a call here then says how."""
    # The executable of a frozen program is that program.
    if not library.is_started() and sys.executable and not hasattr(sys, "frozen"):
        with contextlib.suppress(OSError, ValueError, subprocess.TimeoutExpired):
            return dict(json.loads(subprocess.run([sys.executable, "-I", "-S", "-c", _PROBE, library.PATH], timeout=60,
                                                  stdin=subprocess.DEVNULL, capture_output=True).stdout))
    return {}


def _ask_here() -> dict[str, Any]:
    length = ctypes.c_int64()
    library.call("info", None, 0, length)
    text = ctypes.create_string_buffer(length.value)
    library.call("info", text, length.value, length)
    return dict(json.loads(text.value))
