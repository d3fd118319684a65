"""A journal of finished jobs, from which an interrupted batch resumes. docs/files.md gives the format."""

from __future__ import annotations

import struct
import time
import zlib
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._checkpoint_file import CheckpointFile, last_save
from .jobs import Records

# A block has so many jobs, unless their records are large. Saving a block takes a few copies of it.
_BLOCK = 4096
_MOST_BLOCK_BYTES = 1 << 22

_ENTRY_START = struct.Struct("<IQ")  # The checksum of the rest, and the block's number.

_SAVE_SECONDS = 2.0

# Jobs are handed out in order, so a routine save looks no further than this many blocks past the last change.
_LOOK_AHEAD = 2048


class Journal:
    """Opening it fills ``records`` with what the file holds. As a context, it saves once more on the way out."""

    def __init__(self, path: Path, identity: dict[str, Any], records: Records) -> None:
        self._file, self._records = CheckpointFile(path, identity), records
        self._block_length = min(_BLOCK, max(1, _MOST_BLOCK_BYTES // records.dtype.itemsize))

        # For each block, how many of its jobs the file lacks.
        self._lacking = np.diff(np.r_[0:len(records):self._block_length, len(records)])
        with path.open("rb") as file:
            self._end = file.seek(self._file.start)
            while self._read_entry(file):
                self._end = file.tell()
        self._due = time.monotonic() + _SAVE_SECONDS

    def save_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self._save(_LOOK_AHEAD)
            self._due = time.monotonic() + _SAVE_SECONDS

    def __enter__(self) -> Journal:
        return self

    def __exit__(self, failure: type[BaseException] | None, *details: object) -> None:
        with last_save(failure):
            self._save(len(self._lacking) if failure is None else _LOOK_AHEAD)

    def _block(self, number: int) -> Records:
        return self._records[number * self._block_length:(number + 1) * self._block_length]

    def _read_entry(self, file: BinaryIO) -> bool:
        """False at the end, and at an entry that a crash or a full disk has torn."""
        start = file.read(_ENTRY_START.size)
        if len(start) < _ENTRY_START.size:
            return False
        checksum, number = _ENTRY_START.unpack(start)
        if number >= len(self._lacking):
            return False
        block = self._block(number)
        size = len(block) * block.dtype.itemsize
        packed = file.read(size)
        if len(packed) < size or zlib.crc32(start[4:] + packed, self._file.seed) != checksum:
            return False
        block.merge(np.frombuffer(packed, block.dtype))
        self._lacking[number] = np.count_nonzero(block.pending())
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
        # Counted before the copy is made: a job that ends in between is saved twice, but none is missed.
        lacking = np.count_nonzero(block.pending())
        if lacking == self._lacking[number]:
            return False
        rest = number.to_bytes(8, "little") + block.pack().astype(block.dtype, copy=False).tobytes()
        file.write(zlib.crc32(rest, self._file.seed).to_bytes(4, "little") + rest)
        file.flush()
        self._end = file.tell()
        self._lacking[number] = lacking
        return True
