"""Builds the folder that the wheel carries: the C library, the assemblies, and a private .NET runtime."""

from __future__ import annotations

import json
import os
import shutil
import sys
import tempfile
from fnmatch import fnmatch
from pathlib import Path

from . import cross, header
from .targets import Target
from .toolchain import ROOT, BuildError, Compiler, Dotnet, find_compiler, find_dotnet, output_of

EXPORTS = ROOT / "native_exports"

# Debugger support, alternative collectors and QUIC. The trace provider would also tie the wheel to liblttng-ust.
UNUSED = ("createdump*", "*mscordaccore*", "*mscordbi*", "*clrgc*", "*traceptprovider*", "*DiaSymReader*", "msquic*")

_LOAD = """
import ctypes, sys
library = ctypes.CDLL(sys.argv[1])
library.motes_last_error.restype = ctypes.c_char_p
if library.motes_info(None, ctypes.c_int64(0), ctypes.byref(ctypes.c_int64())):
    sys.exit(library.motes_last_error().decode(errors="replace"))
"""


def library_name(system: str) -> str:
    return {"win32": "motes.dll", "darwin": "libmotes.dylib"}.get(system, "libmotes.so")


def build(folder: Path, target: Target | None = None) -> None:
    """Replace ``folder`` with a fresh build. With no target it is for this machine, and is loaded once as a check."""
    dotnet = find_dotnet()
    compiler = find_compiler() if target is None else cross.compiler_for(target)
    with tempfile.TemporaryDirectory(prefix="motes-") as name:
        scratch = Path(name)
        staged = scratch / "staged"
        dnne = _build_assemblies(dotnet, scratch, staged)
        library = _build_library(dotnet, compiler, dnne, scratch, staged)
        if target is None:
            _copy_runtime(dotnet, staged / "dotnet")
        else:
            cross.lay_out_runtime(dotnet, target, staged / "dotnet")
        _prune(staged / "dotnet" / dotnet.runtime.relative_to(dotnet.root))
        if target is None:
            require_loads(library)
        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(staged, folder)


def require_loads(library: Path) -> None:
    try:
        output_of(sys.executable, "-I", "-c", _LOAD, library)
    except BuildError as error:
        raise BuildError(f"The library was built, but does not load: {str(error).splitlines()[-1]}") from None


def _build_assemblies(dotnet: Dotnet, scratch: Path, staged: Path) -> list[Path]:
    """Returns DNNE's C sources, or none on the shim route."""
    forced = os.environ.get("MOTES_EXPORTS", "")
    if forced not in ("", "dnne", "shim"):
        raise BuildError(f"MOTES_EXPORTS must be 'dnne' or 'shim', got {forced!r}")

    def run(verb: str, route: str, *more: str) -> str:
        # The linters are for `tasks.py lint`: a newer SDK's new warnings must not stop an installation.
        return output_of(
            dotnet.command, verb, EXPORTS / "Motes.Native.csproj", "--artifacts-path", scratch / "artifacts",
            "--disable-build-servers", "-p:Configuration=Release", f"-p:MotesExports={route}", "-p:RunAnalyzers=false",
            "-p:TreatWarningsAsErrors=false", "-p:DebugType=none", *more)

    route = forced or "dnne"
    try:
        run("restore", route)
    except BuildError as error:
        if forced or "DNNE" not in str(error):
            raise
        print("motes: the NuGet feed has no DNNE, so the C exports come from the shim", file=sys.stderr, flush=True)
        route = "shim"
        run("restore", route)

    found = json.loads(run("build", route, "--no-restore", "-t:Build",
                           "-getProperty:TargetDir,DnnePlatformSourcePath,PkgILGPU"))["Properties"]
    built = Path(found["TargetDir"])
    staged.mkdir()
    for file in [*built.glob("*.dll"), *built.glob("*.json"), header.HEADER]:
        shutil.copy(file, staged)
    shutil.copy(Path(found["PkgILGPU"], "LICENSE.txt"), staged / "ILGPU.LICENSE.txt")
    shutil.copy(ROOT / "licenses" / "LGPL-2.1.txt", staged / "CSparse.LICENSE.txt")
    if route != "dnne":
        return []
    # The package's only copy of its licence is the comment that opens this file.
    support = Path(found["DnnePlatformSourcePath"], "platform.c")
    (staged / "DNNE.LICENSE.txt").write_text(support.read_text(encoding="utf-8").partition("#include")[0], "utf-8")
    return [built / "Motes.Native.g.c", support]


def _build_library(dotnet: Dotnet, compiler: Compiler, dnne: list[Path], scratch: Path, staged: Path) -> Path:
    (scratch / "entries.h").write_text(header.entry_list(), encoding="utf-8")
    sources = [EXPORTS / "host" / "gate.c", EXPORTS / "host" / ("dnne.c" if dnne else "shim.c"), *dnne]
    includes = [EXPORTS, scratch, dotnet.host_headers, *(source.parent for source in dnne)]
    defines = [f'RUNTIME_VERSION="{dotnet.hostfxr.name}"', "NDEBUG"]
    if dnne:
        defines += ["DNNE_ASSEMBLY_NAME=Motes.Native", "DNNE_COMPILE_AS_SOURCE", "DNNE_API_OVERRIDE=", "_GNU_SOURCE"]
    library = scratch / library_name(compiler.system)
    compiler.link_library(library, sources, includes, defines, scratch)
    return Path(shutil.copy(library, staged))


def _copy_runtime(dotnet: Dotnet, target: Path) -> None:
    for folder in (dotnet.hostfxr, dotnet.runtime):
        shutil.copytree(folder, target / folder.relative_to(dotnet.root))
    for notice in ("LICENSE.txt", "ThirdPartyNotices.txt"):
        if (dotnet.root / notice).is_file():
            shutil.copy(dotnet.root / notice, target)


def _prune(runtime: Path) -> None:
    for file in [file for file in runtime.iterdir() if any(fnmatch(file.name, pattern) for pattern in UNUSED)]:
        file.unlink()
    manifest = runtime / "Microsoft.NETCore.App.deps.json"
    listed = json.loads(manifest.read_text(encoding="utf-8"))
    for libraries in listed["targets"].values():
        for library in libraries.values():
            library["native"] = {name: entry for name, entry in library.get("native", {}).items()
                                 if (runtime / Path(name).name).exists()}
    manifest.write_text(json.dumps(listed), encoding="utf-8")
