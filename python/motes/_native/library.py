"""Loads the C library and turns its status codes into exceptions."""

from __future__ import annotations

import ctypes
import functools
import os
import sys
from typing import Any

import numpy as np

from . import abi

_NAME = {"win32": "motes.dll", "darwin": "libmotes.dylib"}.get(sys.platform, "libmotes.so")
PATH = abi.RUNTIME / _NAME

# The process that first called the library. No fork of it can.
_owner: int | None = None


def is_started() -> bool:
    """Whether the runtime runs in this process."""
    return _owner == os.getpid()


@functools.cache
def load() -> ctypes.CDLL:
    global _owner
    try:
        library = ctypes.CDLL(str(PATH))
    except OSError as error:
        raise RuntimeError(f"Motes cannot load its C library ({error}); install Motes with `pip install`") from None
    library.motes_last_error.restype = library.motes_last_warning.restype = ctypes.c_char_p
    for name, parameters in abi.FUNCTIONS.items():
        getattr(library, f"motes_{name}").argtypes = parameters
    _owner = os.getpid()
    return library


def _address(array: Any) -> int:
    """The first way is several times quicker, which a call on a few bodies notices."""
    if array.flags.writeable and array.size:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))
    return int(array.ctypes.data)


def call(name: str, *arguments: object) -> None:
    """Call ``motes_<name>`` on this thread, without the GIL. Arrays must be contiguous and of the header's type."""
    library = load()
    passed = [_address(argument) if isinstance(argument, np.ndarray) else argument for argument in arguments]
    status = getattr(library, f"motes_{name}")(*passed)
    if status:
        raise abi.ERRORS.get(status, RuntimeError)(library.motes_last_error().decode(errors="replace"))


def last_warnings() -> list[str]:
    """Those of this thread's last call."""
    text: bytes = load().motes_last_warning()
    return text.decode(errors="replace").split("\n") if text else []
