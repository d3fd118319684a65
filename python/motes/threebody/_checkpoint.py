"""A journal of finished pixels, from which an interrupted map resumes. docs/files.md gives the format."""

from __future__ import annotations

import io
import json
import os
import reprlib
import struct
import time
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from .. import _files
from ._pixels import Counts

FORMAT_VERSION = 1

_MAGIC = b"Motes checkpoint\n"
_LONGEST_HEADER = 1 << 16
_BLOCK = 4096
_RECORD_START = struct.Struct("<IQ")  # The checksum of the rest, and the block's number.

_SAVE_SECONDS = 2.0

# Pixels are handed out in order, so a routine save looks no further than this many blocks past the last change.
_LOOK_AHEAD = 2048


def require_same(path: Path, theirs: dict[str, Any], ours: dict[str, Any]) -> None:
    """Refuse a file that was made with other settings, naming those that differ."""
    theirs, ours = (json.loads(json.dumps({**each.get("system", {}), **each, "system": None}))
                    for each in (theirs, ours))
    differences = [f"{name} is {reprlib.repr(theirs.get(name))} there and {reprlib.repr(ours.get(name))} here"
                   for name in {**ours, **theirs} if theirs.get(name) != ours.get(name)]
    if differences:
        raise ValueError(f"checkpoint {path} was made with other settings: {'; '.join(differences)}. "
                         "Use the same settings or another path")


class Checkpoint:
    """Opening it fills ``counts`` with what the file holds. As a context, it saves once more on the way out."""

    def __init__(self, path: Path, identity: dict[str, Any], counts: Counts) -> None:
        self._path, self._counts = path, counts
        if not path.exists():
            header = json.dumps({"format_version": FORMAT_VERSION, "settings": identity})
            with _files.replacing(path) as scratch:
                scratch.write_bytes(_MAGIC + header.encode() + b"\n")

        # For each block, how many of its pixels the file lacks.
        self._lacking = np.diff(np.r_[0:len(counts.steps):_BLOCK, len(counts.steps)])
        if not path.is_file():
            raise self._foreign()
        with path.open("rb") as file:
            self._seed = self._read_header(file, identity)
            self._end = file.tell()
            while self._read_record(file):
                self._end = file.tell()
        self._due = time.monotonic() + _SAVE_SECONDS

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self._save(_LOOK_AHEAD)
            self._due = time.monotonic() + _SAVE_SECONDS

    def __enter__(self) -> Checkpoint:
        return self

    def __exit__(self, failure: type[BaseException] | None, *details: object) -> None:
        try:
            self._save(len(self._lacking) if failure is None else _LOOK_AHEAD)
        except OSError as error:
            # Neither a finished result nor the first cause of a failure is given up for this.
            if failure is None or not issubclass(failure, OSError):
                warnings.warn(f"the last pixels could not be saved: {error}", stacklevel=2)

    def _foreign(self) -> ValueError:
        return ValueError(f"checkpoint {self._path} exists but is no checkpoint of Motes; use another path")

    def _block(self, number: int) -> Counts:
        return self._counts[number * _BLOCK:(number + 1) * _BLOCK]

    def _read_header(self, file: io.BufferedReader, identity: dict[str, Any]) -> int:
        """Returns the seed of the records' checksums, which ties them to this header."""
        if file.read(len(_MAGIC)) != _MAGIC:
            raise self._foreign()
        line = file.readline(_LONGEST_HEADER)
        try:
            header = json.loads(line)
            version, settings = header["format_version"], dict(header["settings"])
        except (ValueError, LookupError, TypeError):
            raise self._foreign() from None
        if version != FORMAT_VERSION:
            raise ValueError(f"checkpoint {self._path} has format {version}, which needs a later release of Motes")
        require_same(self._path, settings, identity)
        if not line.endswith(b"\n"):
            raise self._foreign()
        return zlib.crc32(line)

    def _read_record(self, file: io.BufferedReader) -> bool:
        """False at the end, and at a record that a crash or a full disk has torn."""
        start = file.read(_RECORD_START.size)
        if len(start) < _RECORD_START.size:
            return False
        checksum, number = _RECORD_START.unpack(start)
        if number >= len(self._lacking):
            return False
        block = self._block(number)
        packed = file.read(block.steps.nbytes)
        if len(packed) < block.steps.nbytes or zlib.crc32(start[4:] + packed, self._seed) != checksum:
            return False
        block.merge(np.frombuffer(packed, "<i4"))
        self._lacking[number] = np.count_nonzero(block.steps < 0)
        return True

    def _save(self, look_ahead: int) -> None:
        unfinished = np.flatnonzero(self._lacking)
        if not unfinished.size:
            return
        try:
            with self._path.open("r+b") as file:
                file.seek(self._end)  # Over whatever is torn.
                unchanged = 0
                for number in map(int, unfinished):
                    unchanged = 0 if self._append(file, number) else unchanged + 1
                    if unchanged > look_ahead:
                        break
                os.fsync(file.fileno())
        except OSError as error:
            raise OSError(error.errno, f"{error.strerror}; the same call resumes from the checkpoint",
                          str(self._path)) from None

    def _append(self, file: io.BufferedRandom, number: int) -> bool:
        block = self._block(number)
        if np.count_nonzero(block.steps < 0) == self._lacking[number]:
            return False
        packed = block.pack()
        rest = number.to_bytes(8, "little") + packed.astype("<i4", copy=False).tobytes()
        file.write(zlib.crc32(rest, self._seed).to_bytes(4, "little") + rest)
        file.flush()
        self._end = file.tell()
        self._lacking[number] = np.count_nonzero(packed == -1)
        return True
