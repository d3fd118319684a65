"""Explains why an executor has failed. Its own errors are often empty, or speak of its internals."""

from __future__ import annotations

import sys
from concurrent.futures import BrokenExecutor, CancelledError
from typing import Any

_REMEDY = ("With checkpoint=path, the finished work is kept, and the same call resumes from that checkpoint on a "
           "working executor")


def cause_of(error: BaseException, client: Any) -> str | None:
    """What has happened to the executor, or None if the error is a task's own. ``client`` is Dask's, or None."""
    if client is not None and client.status != "running":
        return "the Dask client is closed, or has lost its scheduler"
    if isinstance(error, CancelledError):
        if client is None:
            return "the executor cancelled its tasks, as it does when it is shut down"
        return "Dask cancelled the tasks, as it does on client.restart() or when the cluster closes"
    if isinstance(error, BrokenExecutor):
        return f"a worker of the executor died or could not start, perhaps for lack of memory ({error})"
    if client is not None and isinstance(error, sys.modules["distributed"].KilledWorker):
        return f"each Dask worker that took one of the tasks died, perhaps for lack of memory ({error})"
    if isinstance(error, RuntimeError) and "after shutdown" in str(error):
        return "the executor has been shut down"
    return None


def explained(error: BaseException, cause: str) -> BaseException:
    """An error with a clear message. It is a RuntimeError, and also of the type that callers of the executor catch."""
    message = f"the work could not be finished, because {cause}. {_REMEDY}"
    kind = type(error)
    bases: tuple[type, ...]
    if issubclass(kind, RuntimeError):
        bases = (kind,)
    elif issubclass(RuntimeError, kind):
        bases = (RuntimeError,)
    else:
        bases = (kind, RuntimeError)

    # Some of Dask's errors take no message and compose their own, so only a subclass can change it.
    members = {"__module__": kind.__module__, "__str__": lambda _: message,
               "__reduce__": lambda _: (explained, (error, cause))}
    subclass: Any = type(kind.__name__, bases, members)
    clearer: BaseException = subclass.__new__(subclass)
    clearer.args = error.args if kind.__str__ is not BaseException.__str__ else (message,)
    vars(clearer).update(vars(error))
    return clearer
