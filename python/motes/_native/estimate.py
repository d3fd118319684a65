"""The ``check=`` keyword, and the estimate of a call's error that the library gives for it."""

from __future__ import annotations

import ctypes
import math
from typing import Any

from .. import _arguments
from . import abi


class Estimate:
    """Asks one call of the library for the estimate of its error, or tells it to make none."""

    def __init__(self, check: Any) -> None:
        self.is_wanted = _arguments.flag("check", check)
        self._error = ctypes.c_double(math.nan)

    def asking(self, options: abi.Compute) -> abi.Compute:
        """Fill in the options of the call, and return them."""
        options.skip_check = not self.is_wanted
        options.error = ctypes.pointer(self._error)
        return options

    @property
    def error(self) -> float | None:
        """The estimate, or None if none was asked for or the call has not reached its end."""
        return None if math.isnan(self._error.value) else self._error.value
