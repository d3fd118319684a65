"""The ``device=`` and ``threads=`` keywords, and calls that Ctrl-C can stop."""

from __future__ import annotations

import ctypes
import re
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .. import _arguments
from .._errors import warn
from .._progress import Progress, Reporter
from . import abi, library

POLL_SECONDS = 0.05
_STOP_SECONDS = 0.15

# On the CPU a call stops at once, but a large run then takes a moment to hand over its state.
_CPU_STOP_SECONDS = 3.0

# Work of this many pixel-steps, or the like, takes a few hundredths of a second at the most.
_BRIEF = 200_000

# One term of an all-pairs sum, in those units.
PAIR = 1 / 400


@dataclass(frozen=True)
class Compute:
    """Where a call runs."""

    device: str  # One name, or several joined by commas.
    threads: int | None
    warns: bool = True  # Whether the library's warnings are passed on.

    @staticmethod
    def parse(device: Any, threads: Any) -> Compute:
        if threads is None and isinstance(device, str) and device == "cpu":
            return _DEFAULT
        names = device if isinstance(device, (list, tuple)) and device else [device]
        for name in names:
            if not (isinstance(name, str) and re.fullmatch(r"(cpu|cuda|opencl|emulator)(:[0-9]{1,9})?", name)):
                expected = "'cpu', 'cuda', 'cuda:N', 'opencl', 'opencl:N' or 'emulator', or a list of these"
                kind = ValueError if isinstance(name, (str, list, tuple)) else TypeError
                raise kind(_arguments.must_be("device", expected, name))
        return Compute(",".join(names), None if threads is None else _arguments.integer("threads", threads, 1))

    @property
    def has_gpu(self) -> bool:
        return "cuda" in self.device or "opencl" in self.device

    def native(self) -> abi.Compute:
        return abi.Compute(self.device.encode(), self.threads or 0)

    def run(self, call: Callable[[abi.Compute], None], work: float, watch: Callable[[float], None]) -> None:
        """Make a native call, giving ``watch`` the fraction done every so often, on this thread.

        Python handles signals only between bytecodes, so all but brief calls run on a helper thread while this one
        waits. An exception here, from Ctrl-C or from ``watch``, cancels the call. The call's warnings are issued here.
        """
        options = self.native()
        if work <= _BRIEF and self.device == "cpu":
            call(options)
            self._pass_on(library.last_warnings())
            return

        monitor = abi.Monitor()
        options.monitor = ctypes.pointer(monitor)
        finished = threading.Event()
        failures: list[BaseException] = []
        cautions: list[str] = []

        def helper() -> None:
            try:
                call(options)
                cautions.extend(library.last_warnings())
            except BaseException as failure:
                failures.append(failure)
            finally:
                finished.set()

        try:
            threading.Thread(target=helper, name="motes").start()
            while not finished.wait(POLL_SECONDS):
                watch(monitor.fraction)
        except BaseException:
            # Compiling a GPU kernel cannot be cut short. The helper then outlives this call, and keeps the buffers
            # alive through `call` until it notices the cancellation.
            monitor.cancel = 1
            finished.wait(_CPU_STOP_SECONDS if self.device == "cpu" else _STOP_SECONDS)
            raise
        if failures:
            raise failures.pop()
        self._pass_on(cautions)

    def call(self, call: Callable[[abi.Compute], None], work: float, progress: Progress, label: str) -> None:
        """`run`, for a call that is all of the work that ``progress`` follows."""
        if progress is None and work <= _BRIEF and self.device == "cpu":
            call(self.native())
            self._pass_on(library.last_warnings())
            return
        with Reporter(progress, label) as report:
            self.run(call, work, report)

    def _pass_on(self, cautions: list[str]) -> None:
        for text in cautions if self.warns else ():
            warn(text)


_DEFAULT = Compute("cpu", None)
