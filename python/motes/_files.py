"""Writes files so that a crash or a full disk never leaves half of one."""

from __future__ import annotations

import contextlib
import errno
import os
from collections.abc import Iterator
from pathlib import Path


def require_writable(target: Path) -> None:
    """Raise the error that writing ``target`` would, before time is spent on its contents."""
    for fails, code in ((not target.parent.is_dir(), errno.ENOENT), (target.is_dir(), errno.EISDIR),
                        (not os.access(target.parent, os.W_OK), errno.EACCES)):
        if fails:
            raise OSError(code, os.strerror(code), str(target))


def make_folder(name: str, folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{name} must be a folder, but {folder} is a file")
    folder.mkdir(parents=True, exist_ok=True)


@contextlib.contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of ``target`` once the block has succeeded."""
    require_writable(target)
    real = target.resolve()
    scratch = real.with_name(f".motes-{os.urandom(6).hex()}.tmp")
    try:
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        os.replace(scratch, real)
    finally:
        scratch.unlink(missing_ok=True)
