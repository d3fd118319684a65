"""The checkpoint of a run in time: two slots for its state, then the states kept. docs/files.md gives the format."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._arguments import Floats
from .._checkpoint_file import CheckpointFile, last_save
from .._native import abi

_SAVE_SECONDS = 4.0

# The count of states kept, and the method's own numbers, stand before its arrays.
_NUMBERS = 8

# From this format on, so many numbers of the check of accuracy follow the arrays. A run may give it arrays too.
_FORMAT_WITH_CHECK, _CHECK_NUMBERS = 2, 32

# The checksum of the rest of the slot, that of the states kept, and the save's number.
_SLOT_START = struct.Struct("<IIQ")

# Kept states pass through memory in batches of about this many numbers.
_BATCH = 1 << 20


class RunCheckpoint:
    """Opening it fills ``kept``, the times and the arrays of the states kept, with what the file holds.

    As a context, it saves once more on the way out. A save writes over the older slot, so a torn one loses no more.
    """

    def __init__(self, path: Path, identity: dict[str, Any], kept: Sequence[Floats], length: int,
                 holds_check: bool = False, check_length: int = 0) -> None:
        self._file = CheckpointFile(path, identity, _FORMAT_WITH_CHECK if holds_check else 1)
        self._rows = [_flat(array) for array in kept]

        # A file of the earlier format goes on in that format.
        room_for_check = check_length + _CHECK_NUMBERS if self._file.version >= _FORMAT_WITH_CHECK else 0
        self._state = np.zeros(_NUMBERS + length + room_for_check)
        self._width = sum(rows.shape[1] for rows in self._rows)
        self._saves, self.count, self._checksum = 0, 0, self._file.seed
        with path.open("rb") as file:
            for slot in sorted((0, 1), key=lambda slot: -self._read_start(file, slot)[2]):
                if self._read(file, slot):
                    break
        self.native = abi.Checkpoint(_SAVE_SECONDS, self._state.ctypes.data, len(self._state), 2 * (self.count > 0))
        self.native.buffer = self._state  # The library may outlive an interrupted call.
        self._version = self.native.version

    def save_if_new(self) -> None:
        """Safe while the library runs. A state that it is just writing is left for the next time."""
        version = self.native.version
        if version == self._version or version % 2:
            return
        state = self._state.astype("<f8")
        if self.native.version != version:
            return
        count, checksum = int(state[0]), self._checksum
        with self._file.writing() as file:
            file.seek(self._offset(2) + 8 * self._width * self.count)
            for batch in self._batches(self.count, count):
                block = np.hstack([rows[batch] for rows in self._rows]).astype("<f8", copy=False)
                checksum = zlib.crc32(block.data, checksum)
                file.write(block.data)
        with self._file.writing() as file:
            file.seek(self._offset((self._saves + 1) % 2))
            file.write(_SLOT_START.pack(self._slot_checksum(checksum, self._saves + 1, state), checksum,
                                        self._saves + 1))
            file.write(state.data)
        self._saves, self.count, self._checksum, self._version = self._saves + 1, count, checksum, version

    def __enter__(self) -> RunCheckpoint:
        return self

    def __exit__(self, failure: type[BaseException] | None, *details: object) -> None:
        with last_save(failure):
            self.save_if_new()

    def _offset(self, slot: int) -> int:
        return self._file.start + slot * (_SLOT_START.size + self._state.nbytes)

    def _batches(self, first: int, end: int) -> list[slice]:
        size = max(1, _BATCH // self._width)
        return [slice(start, min(start + size, end)) for start in range(first, end, size)]

    def _slot_checksum(self, of_kept: int, number: int, state: Floats) -> int:
        return zlib.crc32(state.data, zlib.crc32(_SLOT_START.pack(0, of_kept, number)[4:], self._file.seed))

    def _read_start(self, file: BinaryIO, slot: int) -> tuple[int, ...]:
        file.seek(self._offset(slot))
        return _SLOT_START.unpack(file.read(_SLOT_START.size).ljust(_SLOT_START.size, b"\0"))

    def _read(self, file: BinaryIO, slot: int) -> bool:
        """False if the slot or its kept states are missing, torn or damaged."""
        own, of_kept, number = self._read_start(file, slot)
        state = _read_doubles(file, len(self._state))
        if state is None or own != self._slot_checksum(of_kept, number, state):
            return False
        if not 1 <= state[0] <= len(self._rows[0]):
            return False
        file.seek(self._offset(2))
        checksum, ends = self._file.seed, np.cumsum([rows.shape[1] for rows in self._rows])
        for batch in self._batches(0, int(state[0])):
            block = _read_doubles(file, (batch.stop - batch.start) * self._width)
            if block is None:
                return False
            checksum = zlib.crc32(block.data, checksum)
            for rows, part in zip(self._rows, np.split(block.reshape(-1, self._width), ends, axis=1)):
                rows[batch] = part
        if checksum != of_kept:
            return False
        self._state[:], self._saves, self.count, self._checksum = state, number, int(state[0]), checksum
        return True


def _flat(states: Floats) -> Floats:
    return states.reshape(len(states), states[0].size)


def _read_doubles(file: BinaryIO, count: int) -> Floats | None:
    data = file.read(8 * count)
    return np.frombuffer(data, "<f8") if len(data) == 8 * count else None
