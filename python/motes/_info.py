"""What this installation is and what it can run on."""

from __future__ import annotations

import ctypes
import json
from typing import Any

from ._native import library


def info() -> dict[str, Any]:
    """Describe this installation and machine. This starts the runtime.

    Returns
    -------
    dict
        ``version``; ``runtime``, the .NET version; ``exports``, ``"dnne"`` or ``"shim"``; ``simd``, the vector
        instructions in use; ``threads``, the cores that the process may use; ``devices``, the values that
        ``device=`` accepts here; and ``library``, the path of the C library, with ``motes.h`` beside it.
    """
    length = ctypes.c_int64()
    library.call("info", None, 0, length)
    text = ctypes.create_string_buffer(length.value)
    library.call("info", text, length.value, length)
    return {**json.loads(text.value), "library": str(library.PATH)}
