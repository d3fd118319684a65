"""Finds the .NET SDK and a C compiler, or says what to install."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CACHE = ROOT / "artifacts" / "cache"
DOTNET_MAJOR = 10
WINDOWS = sys.platform == "win32"


class BuildError(Exception):
    """A step failed for a reason that the message explains."""


def output_of(*command: str | Path, cwd: Path = ROOT, env: dict[str, str] | None = None,
              encoding: str = "utf-8") -> str:
    """Run a command quietly; if it fails, raise with what it printed."""
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, encoding=encoding, errors="replace")
    if done.returncode:
        raise BuildError(f"{shlex.join(map(str, command))} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def _newest(folders: list[Path]) -> Path | None:
    ours = [folder for folder in folders if folder.name.startswith(f"{DOTNET_MAJOR}.")]
    ours.sort(key=lambda folder: [int(part) for part in re.findall(r"\d+", folder.name)])
    return ours[-1] if ours else None


@dataclass(frozen=True)
class Dotnet:
    """An installed SDK, with the parts of it that the wheel is made from."""

    command: str
    root: Path
    runtime: Path
    hostfxr: Path
    host_headers: Path
    framework = f"net{DOTNET_MAJOR}.0"


def find_dotnet() -> Dotnet:
    advice = (
        f"Building Motes needs the .NET {DOTNET_MAJOR} SDK. Install it (`apt install dotnet-sdk-{DOTNET_MAJOR}.0`, "
        f"`brew install --cask dotnet-sdk` or `winget install Microsoft.DotNet.SDK.{DOTNET_MAJOR}`) and put `dotnet` "
        "on PATH, or install a ready wheel of Motes, which needs no .NET."
    )
    command = shutil.which("dotnet") or shutil.which("dotnet", path=os.environ.get("DOTNET_ROOT", ""))
    if command is None:
        raise BuildError(f"`dotnet` was not found. {advice}")
    sdks = re.findall(r"^(\S+) \[(.+)\]$", output_of(command, "--list-sdks"), re.MULTILINE)
    sdk = _newest([Path(folder, version) for version, folder in sdks])
    if sdk is None:
        raise BuildError(f"{command} has no SDK of version {DOTNET_MAJOR}. {advice}")

    root = sdk.parent.parent

    def part(pattern: str) -> Path:
        found = _newest(list(root.glob(f"{pattern}/*")))
        if found is None:
            raise BuildError(f"The SDK in {root} lacks {pattern}. {advice}")
        return found

    headers = next(part("packs/Microsoft.NETCore.App.Host.*").glob("runtimes/*/native"))
    return Dotnet(command, root, part("shared/Microsoft.NETCore.App"), part("host/fxr"), headers)


@dataclass(frozen=True)
class Compiler:
    command: list[str]
    environment: dict[str, str] | None = None
    system: str = sys.platform

    @property
    def is_msvc(self) -> bool:
        return Path(self.command[0]).stem.lower() in ("cl", "clang-cl")

    def link_library(self, target: Path, sources: list[Path], includes: list[Path], defines: list[str],
                     scratch: Path) -> None:
        """Compile the sources into a shared library that exports only what they mark."""
        inputs = [*(f"-I{folder}" for folder in includes), *(f"-D{name}" for name in defines), *map(str, sources)]
        if self.is_msvc:
            flags = ["-nologo", "-O2", "-LD", "-MT", "-std:c11", f"-Fe{target}"]
        else:
            flags = ["-O2", "-std=gnu11", "-shared", "-fvisibility=hidden", "-o", str(target)]
            if self.system == "darwin":
                flags += [f"-Wl,-install_name,@rpath/{target.name}"]
            elif self.system == "win32":
                # MinGW's gcc would otherwise tie the library to its own libgcc_s_seh-1.dll.
                flags += ["-static-libgcc", "-static"] if "gcc" in Path(self.command[0]).name else []
            else:
                # A started runtime cannot be unloaded, so neither may the library that knows of it.
                flags += ["-fPIC", "-pthread", f"-Wl,-soname,{target.name}", "-Wl,-z,nodelete", "-ldl"]
        output_of(*self.command, *inputs, *flags, cwd=scratch, env=self.environment)


def _visual_studio() -> Compiler | None:
    """MSVC as a Developer Prompt would set it up."""
    vswhere = Path(os.environ.get("ProgramFiles(x86)", ""), "Microsoft Visual Studio", "Installer", "vswhere.exe")
    if not vswhere.is_file():
        return None
    scripts = output_of(vswhere, "-latest", "-products", "*", "-utf8", "-find", r"VC\Auxiliary\Build\vcvarsall.bat")
    if not scripts.strip():
        return None
    architecture = "arm64" if os.environ.get("PROCESSOR_ARCHITECTURE") == "ARM64" else "x64"
    script = Path(scripts.splitlines()[0])
    listing = output_of("cmd", "/u", "/c", f".\\{script.name} {architecture} >nul && set", cwd=script.parent,
                        encoding="utf-16-le")
    environment = {name.upper(): value for name, value in re.findall(r"^([^=\n]+)=(.*)$", listing, re.MULTILINE)}
    compiler = shutil.which("cl", path=environment["PATH"])
    return Compiler([compiler], environment) if compiler else None


def _suits_python(command: list[str]) -> bool:
    """Whether it compiles for this interpreter's width. Windows machines often have a 32-bit one on PATH."""
    if not WINDOWS:
        return True
    is_cl = Path(command[0]).stem.lower() == "cl"
    said = subprocess.run(command if is_cl else [*command, "-dumpmachine"], capture_output=True, errors="replace")
    return bool(re.search(r"(?i)\b(x86|i[3-6]86)\b", said.stdout + said.stderr)) == (sys.maxsize < 2**32)


def find_compiler() -> Compiler:
    chosen = os.environ.get("CC", "").strip()
    if chosen:
        command = [chosen] if shutil.which(chosen) else shlex.split(chosen, posix=not WINDOWS)
        if shutil.which(command[0]):
            if not _suits_python(command):
                raise BuildError(f"CC is {chosen!r}, but it and this Python differ in being 32-bit or 64-bit")
            return Compiler(command)
    else:
        for name in ("cl", "clang", "gcc") if WINDOWS else ("cc", "gcc", "clang"):
            if shutil.which(name) and _suits_python([name]):
                return Compiler([name])
        if WINDOWS and (compiler := _visual_studio()):
            return compiler
    raise BuildError(
        f"No C compiler was found{f' (CC is {chosen!r})' if chosen else ''}. Building Motes needs one: install gcc or "
        "clang (`apt install gcc`), run `xcode-select --install` on macOS, or install the Visual Studio Build Tools "
        "with C++ on Windows, where it must be 64-bit. A ready wheel of Motes needs no compiler."
    )
