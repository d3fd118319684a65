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
DOTNET_MAJOR = 10
WINDOWS = sys.platform == "win32"
MACOS = sys.platform == "darwin"


class BuildError(Exception):
    """A step failed for a reason that the message explains."""


def output_of(*command: str | Path, cwd: Path = ROOT, env: dict[str, str] | None = None) -> str:
    """Run a command quietly; if it fails, raise with what it printed."""
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, encoding="utf-8", errors="replace")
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
            if MACOS:
                flags += [f"-Wl,-install_name,@rpath/{target.name}"]
            elif not WINDOWS:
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
    listing = output_of("cmd", "/c", f".\\{script.name} {architecture} >nul && set", cwd=script.parent)
    environment = {name.upper(): value for name, value in re.findall(r"^([^=\n]+)=(.*)$", listing, re.MULTILINE)}
    compiler = shutil.which("cl", path=environment["PATH"])
    return Compiler([compiler], environment) if compiler else None


def find_compiler() -> Compiler:
    chosen = os.environ.get("CC", "").strip()
    if chosen:
        command = [chosen] if shutil.which(chosen) else shlex.split(chosen, posix=not WINDOWS)
        if shutil.which(command[0]):
            return Compiler(command)
    else:
        for name in ("cl", "clang", "gcc") if WINDOWS else ("cc", "gcc", "clang"):
            if shutil.which(name):
                return Compiler([name])
        if WINDOWS and (compiler := _visual_studio()):
            return compiler
    raise BuildError(
        f"No C compiler was found{f' (CC is {chosen!r})' if chosen else ''}. Building Motes needs one: install gcc or "
        "clang (`apt install gcc`), run `xcode-select --install` on macOS, or install the Visual Studio Build Tools "
        "with C++ on Windows. A ready wheel of Motes needs no compiler."
    )
