"""What the checkpoints of maps and of runs share: the file's head, and its errors. docs/files.md gives the formats."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import reprlib
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from . import _files
from ._arguments import Floats
from ._errors import warn

_MAGIC = b"Motes checkpoint\n"
_LONGEST_HEADER = 1 << 16


def digest(array: Floats) -> str:
    """Stands for an array among the settings."""
    return hashlib.sha256(array.astype("<f8", order="C", copy=False).ravel().data).hexdigest()


def require_same(path: Path, theirs: dict[str, Any], ours: dict[str, Any]) -> None:
    """Refuse a file that was made with other settings, naming those that differ."""
    theirs, ours = (json.loads(json.dumps({**each.get("system", {}), **each, "system": None}))
                    for each in (theirs, ours))
    names = ["run"] if theirs.get("run") != ours.get("run") else {**ours, **theirs}

    def shown(settings: dict[str, Any], name: str) -> str:
        return reprlib.repr(settings[name]) if name in settings else "the default"

    differences = [f"{name} is {shown(theirs, name)} there and {shown(ours, name)} here"
                   for name in names if theirs.get(name) != ours.get(name)]
    if differences:
        raise ValueError(f"checkpoint {path} was made with other settings: {'; '.join(differences)}. "
                         "Use the same settings or another path")


def stored_settings(path: Path) -> dict[str, Any]:
    """The settings that a checkpoint was made with. There are none if the file is missing or is no checkpoint."""
    return _read_head(path)[2]


def _read_head(path: Path) -> tuple[bytes, Any, dict[str, Any]]:
    """The line of JSON, and the format and the settings in it. The line is empty if the file is no checkpoint."""
    if path.is_file():
        with path.open("rb") as file:
            magic, line = file.read(len(_MAGIC)), file.readline(_LONGEST_HEADER)
        if magic == _MAGIC and line.endswith(b"\n"):
            with contextlib.suppress(ValueError, LookupError, TypeError):
                head = json.loads(line)
                return line, head["format_version"], dict(head["settings"])
    return b"", None, {}


class CheckpointFile:
    """Makes the file if there is none, and refuses one that is foreign or has other settings.

    A new file gets the format ``newest``. One that exists may have that or any earlier one.

    Attributes
    ----------
    version : int
        The file's format.
    start : int
        Where the head ends.
    seed : int
        Of the checksums in the file, which it ties to this head.
    """

    def __init__(self, path: Path, identity: dict[str, Any], newest: int = 1) -> None:
        self.path = path
        if not path.exists():
            header = json.dumps({"format_version": newest, "settings": identity})
            with _files.replacing(path) as scratch:
                scratch.write_bytes(_MAGIC + header.encode() + b"\n")
        line, version, settings = _read_head(path)
        if not line:
            raise self._foreign()
        if version not in range(1, newest + 1):
            raise ValueError(f"checkpoint {path} has format {version}, which needs a later release of Motes")
        require_same(path, settings, identity)
        self.version: int = version
        self.start, self.seed = len(_MAGIC) + len(line), zlib.crc32(line)

    @contextlib.contextmanager
    def writing(self) -> Iterator[BinaryIO]:
        """What the block writes is on the disk when it ends."""
        try:
            with self.path.open("r+b") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise OSError(error.errno, f"{error.strerror}; the same call resumes from the checkpoint",
                          str(self.path)) from None

    def _foreign(self) -> ValueError:
        return ValueError(f"checkpoint {self.path} exists but is no checkpoint of Motes; use another path")


@contextlib.contextmanager
def last_save(failure: type[BaseException] | None) -> Iterator[None]:
    """Neither a finished result nor the first cause of a failure is given up for a save on the way out."""
    try:
        yield
    except OSError as error:
        if failure is None or not issubclass(failure, OSError):
            warn(f"the last of the work could not be saved: {error}", UserWarning)
