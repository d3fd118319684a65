"""A journal of finished pixels, from which an interrupted map resumes. docs/files.md gives the format."""

from __future__ import annotations

import struct
import time
import zlib
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._checkpoint_file import CheckpointFile, last_save
from ._pixels import Counts

_BLOCK = 4096
_RECORD_START = struct.Struct("<IQ")  # The checksum of the rest, and the block's number.

_SAVE_SECONDS = 2.0

# Pixels are handed out in order, so a routine save looks no further than this many blocks past the last change.
_LOOK_AHEAD = 2048


class Checkpoint:
    """Opening it fills ``counts`` with what the file holds. As a context, it saves once more on the way out."""

    def __init__(self, path: Path, identity: dict[str, Any], counts: Counts) -> None:
        self._file, self._counts = CheckpointFile(path, identity), counts

        # For each block, how many of its pixels the file lacks.
        self._lacking = np.diff(np.r_[0:len(counts.steps):_BLOCK, len(counts.steps)])
        with path.open("rb") as file:
            self._end = file.seek(self._file.start)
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
        with last_save(failure):
            self._save(len(self._lacking) if failure is None else _LOOK_AHEAD)

    def _block(self, number: int) -> Counts:
        return self._counts[number * _BLOCK:(number + 1) * _BLOCK]

    def _read_record(self, file: BinaryIO) -> bool:
        """False at the end, and at a record that a crash or a full disk has torn."""
        start = file.read(_RECORD_START.size)
        if len(start) < _RECORD_START.size:
            return False
        checksum, number = _RECORD_START.unpack(start)
        if number >= len(self._lacking):
            return False
        block = self._block(number)
        packed = file.read(block.steps.nbytes)
        if len(packed) < block.steps.nbytes or zlib.crc32(start[4:] + packed, self._file.seed) != checksum:
            return False
        block.merge(np.frombuffer(packed, "<i4"))
        self._lacking[number] = np.count_nonzero(block.steps < 0)
        return True

    def _save(self, look_ahead: int) -> None:
        unfinished = np.flatnonzero(self._lacking)
        if not unfinished.size:
            return
        with self._file.writing() as file:
            file.seek(self._end)  # Over whatever is torn.
            unchanged = 0
            for number in map(int, unfinished):
                unchanged = 0 if self._append(file, number) else unchanged + 1
                if unchanged > look_ahead:
                    break

    def _append(self, file: BinaryIO, number: int) -> bool:
        block = self._block(number)
        if np.count_nonzero(block.steps < 0) == self._lacking[number]:
            return False
        packed = block.pack()
        rest = number.to_bytes(8, "little") + packed.astype("<i4", copy=False).tobytes()
        file.write(zlib.crc32(rest, self._file.seed).to_bytes(4, "little") + rest)
        file.flush()
        self._end = file.tell()
        self._lacking[number] = np.count_nonzero(packed == -1)
        return True
