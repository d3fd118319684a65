"""The ``progress=`` keyword."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import Any, Union

from ._arguments import must_be

Progress = Union[None, bool, Callable[[float], object]]

_LONG_WORK_SECONDS = 1.0


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class Reporter:
    """Passes the fraction done to a callable or a bar. As a context, it reports 1 on success and closes the bar."""

    def __init__(self, progress: Progress, label: str) -> None:
        if not (progress is None or isinstance(progress, bool) or callable(progress)):
            raise TypeError(must_be("progress", "None, True, False or a callable", progress))
        self._callback = progress if callable(progress) else None
        self._label = label
        self._bar: Any = None
        self._reported = -1.0
        watched = _in_notebook() or getattr(sys.stderr, "isatty", bool)()
        delay = 0.0 if progress is True else _LONG_WORK_SECONDS if progress is None and watched else float("inf")
        self._bar_due = time.monotonic() + delay

    def __call__(self, fraction: float) -> None:
        if self._callback and fraction > self._reported:
            self._reported = fraction
            self._callback(fraction)
        if self._bar is None and time.monotonic() >= self._bar_due:
            self._bar = self._open_bar(fraction)
        if self._bar is not None:
            self._bar.update(max(0.0, fraction - self._bar.n))

    def __enter__(self) -> Reporter:
        return self

    def __exit__(self, failure: type[BaseException] | None, *details: object) -> None:
        try:
            if failure is None:
                self(1.0)
        finally:
            if self._bar is not None:
                self._bar.close()

    def _open_bar(self, fraction: float) -> Any:
        # The text bar works in every notebook without widgets; there, standard error would be shown as a warning.
        from tqdm import tqdm

        return tqdm(total=1.0, initial=fraction, desc=self._label, miniters=0, smoothing=0.05,
                    file=sys.stdout if _in_notebook() else sys.stderr,
                    bar_format="{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}")
