"""Checks that each native file of a wheel keeps the promise of the wheel's tag."""

from __future__ import annotations

import re
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path

from .targets import GLIBC, MACOS_VERSION, Target
from .toolchain import BuildError, output_of

# What every such system has. For Linux these, and the versions, are from the policy of PEP 600 at that glibc.
_SYSTEM_LIBRARIES = {
    "linux": r"(lib(c|m|dl|rt|pthread|gcc_s|stdc\+\+)|ld-linux-[\w-]+)\.so\.\d",
    "win32": r"(?i)(api-ms-win-[\w-]+|kernel32|advapi32|ole32|oleaut32|user32|ntdll|bcrypt|version|msvcrt)\.dll",
    "darwin": r"/usr/lib/.*|/System/Library/.*",
}
_NEWEST = {"GLIBC": GLIBC, "GLIBCXX": "3.4.24", "CXXABI": "1.3.11", "GCC": "7.0.0", "minos": MACOS_VERSION}

_IMPORT = r"^\s*(?:NEEDED|DLL Name:|cmd LC_LOAD_DYLIB\s+cmdsize \d+\s+name)\s+(\S+)"


def check(wheel: Path, target: Target) -> int:
    """Returns how many native files there are."""
    with tempfile.TemporaryDirectory(prefix="motes-") as folder, zipfile.ZipFile(wheel) as archive:
        files = [Path(archive.extract(name, folder)) for name in archive.namelist() if _is_native(archive.read(name))]
        carried = {file.name for file in files}
        faults = [f"{file.name} {fault}" for file in files
                  for fault in faults_of(output_of("llvm-objdump", "--private-headers", file), target, carried)]
    faults += [f"it lacks {part}" for part in ("motes", "hostfxr", "hostpolicy", "coreclr", "clrjit")
               if not any(part in name for name in carried)]
    if faults:
        raise BuildError(f"{wheel.name} would not run on {target.tag}: {'; '.join(faults)}")
    return len(files)


def faults_of(headers: str, target: Target, carried: set[str]) -> Iterator[str]:
    """In what llvm-objdump prints of one file."""
    formats = re.findall(r"file format (.*)", headers)
    if target.file_format not in formats:
        yield f"is {' and '.join(formats)}, not {target.file_format}"
    for name in re.findall(_IMPORT, headers, re.MULTILINE):
        if name.rpartition("/")[2] not in carried and not re.fullmatch(_SYSTEM_LIBRARIES[target.system], name):
            yield f"needs {name}"
    for kind, version in sorted(set(re.findall(rf"\b({'|'.join(_NEWEST)})[_ ](\d[\d.]*)", headers))):
        if _numbers(version) > _numbers(_NEWEST[kind]):
            yield f"needs {kind} {version}"


def _numbers(version: str) -> list[int]:
    return [*map(int, version.split(".")), 0, 0][:3]


def _is_native(contents: bytes) -> bool:
    if contents.startswith(b"MZ"):
        # An assembly has the fifteenth data directory, the runtime's header. 0x20b marks a 64-bit header.
        header = int.from_bytes(contents[60:64], "little") + 24
        entry = header + (112 if contents[header:header + 2] == b"\x0b\x02" else 96) + 14 * 8
        return not any(contents[entry:entry + 8])
    return contents.startswith((b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe"))
