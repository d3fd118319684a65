"""The platforms for which one Linux machine builds wheels."""

from __future__ import annotations

from dataclasses import dataclass

from .toolchain import BuildError

GLIBC, MACOS_VERSION = "2.27", "12.0"


@dataclass(frozen=True)
class Target:
    """``rid`` is .NET's name, ``triple`` zig's, ``tag`` the wheel's, and ``file_format`` that of llvm-objdump."""

    rid: str
    triple: str
    tag: str
    file_format: str

    @property
    def system(self) -> str:
        """As ``sys.platform`` has it."""
        return {"linux": "linux", "win": "win32", "osx": "darwin"}[self.rid.partition("-")[0]]


_MANYLINUX, _MACOSX = f"manylinux_{GLIBC}".replace(".", "_"), f"macosx_{MACOS_VERSION}".replace(".", "_")

TARGETS = {target.rid: target for target in (
    Target("linux-x64", f"x86_64-linux-gnu.{GLIBC}", f"{_MANYLINUX}_x86_64", "elf64-x86-64"),
    Target("linux-arm64", f"aarch64-linux-gnu.{GLIBC}", f"{_MANYLINUX}_aarch64", "elf64-littleaarch64"),
    Target("win-x64", "x86_64-windows-gnu", "win_amd64", "coff-x86-64"),
    Target("osx-arm64", f"aarch64-macos.{MACOS_VERSION}", f"{_MACOSX}_arm64", "mach-o arm64"),
    Target("osx-x64", f"x86_64-macos.{MACOS_VERSION}", f"{_MACOSX}_x86_64", "mach-o 64-bit x86-64"),
)}


def named(rid: str) -> Target:
    if rid not in TARGETS:
        raise BuildError(f"a target must be one of {', '.join(TARGETS)}, got {rid!r}")
    return TARGETS[rid]
