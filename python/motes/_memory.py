"""Refuses requests that would not fit in memory, before the system kills the process for them."""

from __future__ import annotations

import ctypes
import os
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ._errors import TooLargeError

_ALWAYS_FITS = 16 << 20

# The address space that the runtime takes as it starts under a limit. address_space.h has the same three numbers.
_LIMIT_OVER_HEAP = 24
_LEAST_HEAP_BYTES = 256 << 20
_BYTES_BESIDE_HEAP = 232_000_000


def require_memory(what: str, needed: int, advice: Callable[[int], str] | None = None) -> None:
    """Raise `TooLargeError` unless ``needed`` more bytes are to be had. ``advice`` is given the bytes that are."""
    if needed > _ALWAYS_FITS and needed > (free := available()):
        raise TooLargeError(f"{what} needs {needed / 1e9:,.2f} GB of memory, but {free / 1e9:,.2f} GB is available "
                            "(MOTES_MEMORY_GB overrides that)" + (f"; {advice(free)}" if advice else ""))


def available() -> int:
    """The bytes that the process can still have, unless MOTES_MEMORY_GB says otherwise."""
    if given := os.environ.get("MOTES_MEMORY_GB", "").strip():
        try:
            gigabytes = float(given)
        except ValueError:
            gigabytes = 0
        if not gigabytes > 0:
            raise ValueError(f"MOTES_MEMORY_GB must be a number above zero, got {given!r}")
        return int(min(gigabytes * 1e9, 2**62))
    if sys.platform == "win32":
        status = (ctypes.c_uint64 * 8)(64)
        ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return _free_on_windows(status)
    else:
        total = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        if sys.platform == "darwin":
            return _free_on_macos(total, ctypes.CDLL(None).sysctlbyname)
        else:
            kilobytes = _number(Path("/proc/meminfo"), "MemAvailable:")
            free = total if kilobytes is None else kilobytes * 1024
            return min([free, *_free_in_cgroup(Path("/")), *_free_under_ulimit()])


def _free_on_windows(status: Any) -> int:
    """Windows pages idle programs out to make room, so what it can still commit counts, up to most of its memory."""
    _, total, free, _, uncommitted = status[:5]  # Of a MEMORYSTATUSEX.
    return int(min(uncommitted, max(free, 0.9 * total)))


def _free_on_macos(total: int, sysctl: Callable[..., int]) -> int:
    """The kernel's level is the percentage of memory that is free or can be reclaimed."""
    level, size = ctypes.c_int(), ctypes.c_size_t(ctypes.sizeof(ctypes.c_int))
    failed = sysctl(b"kern.memorystatus_level", ctypes.pointer(level), ctypes.pointer(size), None, ctypes.c_size_t())
    return total if failed or not 0 < level.value <= 100 else total * level.value // 100


def _free_under_ulimit() -> Iterator[int]:
    """What ``ulimit -v`` and ``ulimit -d`` leave, on Linux."""
    process = Path("/proc/self")
    for limit_key, used_key in (("Max address space", "VmSize:"), ("Max data size", "VmData:")):
        limit = _number(process / "limits", limit_key)
        if limit is not None:
            starting = used_key == "VmSize:" and "libcoreclr" not in _text(process / "maps")
            runtime = max(limit // _LIMIT_OVER_HEAP, _LEAST_HEAP_BYTES) + _BYTES_BESIDE_HEAP if starting else 0
            yield max(0, limit - 1024 * (_number(process / "status", used_key) or 0) - runtime)


def _free_in_cgroup(root: Path) -> Iterator[int]:
    """What each limit of a container or batch job leaves. Cached files do not count, as they can be dropped."""
    for controller, group in re.findall(r"^\d+:(memory|):/(.*)$", _text(root / "proc/self/cgroup"), re.MULTILINE):
        limit_file, used_key = ("memory.limit_in_bytes", "total_rss") if controller else ("memory.max", "anon")
        for level in (Path(group), *Path(group).parents):
            folder = root / "sys/fs/cgroup" / controller / level
            limit = _number(folder / limit_file)
            if limit is not None:
                yield max(0, limit - (_number(folder / "memory.stat", used_key) or 0))


def _number(file: Path, key: str = "") -> int | None:
    found = re.search(rf"^{key}\s*(\d+)", _text(file), re.MULTILINE)
    return int(found[1]) if found else None


def _text(file: Path) -> str:
    try:
        return file.read_text(errors="replace")
    except OSError:
        return ""
