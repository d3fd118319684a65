"""Tells the user's own code from that of libraries, and finds the user's line for an error's message."""

from __future__ import annotations

import linecache
import sys
from collections.abc import Iterable
from types import FrameType

NUMERICAL_PACKAGES = frozenset({"math", "numpy", "scipy"})

# These are the packages whose functions and objects turn up in people's equations. Their code is left as it is.
_LIBRARIES = sys.stdlib_module_names | NUMERICAL_PACKAGES | {
    "astropy", "jax", "matplotlib", "motes", "mpmath", "numba", "pandas", "pint", "sympy", "torch", "tqdm", "xarray"}


def package_of(module_name: object) -> str:
    return str(module_name).partition(".")[0]


def is_library(module_name: object) -> bool:
    return package_of(module_name) in _LIBRARIES


def users_line(frames: Iterable[tuple[FrameType, int]]) -> str:
    """The first of these frames that runs the user's code, as a traceback would show it; or else an empty string."""
    for frame, number in frames:
        if not is_library(frame.f_globals.get("__name__")):
            code = frame.f_code
            text = linecache.getline(code.co_filename, number, frame.f_globals).strip()
            return f'\n  File "{code.co_filename}", line {number}, in {code.co_name}' + (text and f"\n    {text}")
    return ""
