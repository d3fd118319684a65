"""Writes files so that a crash or a full disk never leaves half of one."""

from __future__ import annotations

import contextlib
import errno
import os
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

# Seconds before each try to replace a file.
_PAUSES = (0, 0.05, 0.15, 0.3, 0.5, 1)


def require_writable(target: Path) -> None:
    """Raise the error that writing ``target`` would, before time is spent on its contents."""
    if not target.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, f"The folder {target.parent} does not exist; make it first", str(target))
    for fails, code in ((target.is_dir(), errno.EISDIR), (not os.access(target.parent, os.W_OK), errno.EACCES)):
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
    named = real.with_name(f".motes-{os.urandom(6).hex()}.tmp")
    try:
        with _nameless(real.parent) as nameless:
            yield nameless or named
            with (nameless or named).open("r+b") as written:
                os.fsync(written.fileno())
                if nameless:
                    _give_name(nameless, named)
        _rename(named, real)
    finally:
        with contextlib.suppress(FileNotFoundError, PermissionError):
            named.unlink()


def _rename(finished: Path, target: Path) -> None:
    """Windows refuses while another program has the target open, as a viewer or a virus scanner may."""
    for pause in _PAUSES:
        time.sleep(pause)
        try:
            return os.replace(finished, target)
        except PermissionError as error:
            refusal = error
    kept = target.with_name(f"{target.stem[:100]}-{os.urandom(3).hex()}{target.suffix}")
    try:
        os.replace(finished, kept)
    except PermissionError:
        shutil.copyfile(finished, kept)
    raise PermissionError(errno.EACCES, f"{target} cannot be replaced ({refusal.strerror}); is it open in another "
                                        f"program? The new file is kept as {kept}")


@contextlib.contextmanager
def _nameless(folder: Path) -> Iterator[Path | None]:
    """A file that vanishes even if the process is killed; None where the system or the file system has no such."""
    try:
        descriptor = os.open(folder, getattr(os, "O_TMPFILE") | os.O_RDWR, 0o666)
    except (AttributeError, OSError):
        yield None
        return
    try:
        # Not /proc/self, so that ffmpeg can open it too.
        path = Path(os.path.realpath("/proc/self"), "fd", str(descriptor))
        yield path if os.access(path, os.W_OK) else None
    finally:
        os.close(descriptor)


def _give_name(nameless: Path, name: Path) -> None:
    try:
        # Python follows the link only if it is given a folder's descriptor, which an absolute path then ignores.
        os.link(nameless, name, src_dir_fd=0)
    except OSError:
        shutil.copyfile(nameless, name)
