"""Fetches what a build for another platform needs: zig as the C compiler, and that platform's .NET runtime."""

from __future__ import annotations

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .targets import Target
from .toolchain import CACHE, ROOT, BuildError, Compiler, Dotnet, output_of

ZIG_VERSION = "0.13.0"
ZIG_PREFIX = CACHE / f"zig-{ZIG_VERSION}"

# This folder has headers under Microsoft's spelling of their names. MinGW's own, which zig carries, are in lower case.
MINGW_ALIASES = ROOT / "native_exports" / "host" / "mingw"


def compiler_for(target: Target, python: str | Path = sys.executable) -> Compiler:
    command = [*_zig_cc(python), "-target", target.triple, "-s"]
    if target.system == "win32":
        command += ["-idirafter", str(MINGW_ALIASES)]
    return Compiler(command, system=target.system)


def _zig_cc(python: str | Path) -> list[str]:
    """The command that runs zig as a C compiler."""
    has_zig = not subprocess.run([python, "-c", "import ziglang"], capture_output=True).returncode
    if has_zig:
        return [str(python), "-m", "ziglang", "cc"]
    return [str(_zig_from_conda_forge()), "cc"]


def _zig_from_conda_forge() -> Path:
    zig = ZIG_PREFIX / "bin" / "zig"
    if not zig.exists():
        installer = next(filter(shutil.which, ("micromamba", "mamba", "conda")), None)
        if installer is None:
            raise BuildError(f"Building for another platform needs zig: `pip install ziglang=={ZIG_VERSION}`, or put "
                             "micromamba on PATH, which then takes it from conda-forge")
        output_of(installer, "create", "--yes", "--prefix", ZIG_PREFIX, "--override-channels",
                  "--channel", "conda-forge", f"zig={ZIG_VERSION}")
    return zig


def package(dotnet: Dotnet, name: str, version: str) -> Path:
    """The folder of a NuGet package."""
    with tempfile.TemporaryDirectory(prefix="motes-") as folder:
        project = Path(folder, "download.csproj")
        project.write_text(f"""<Project Sdk="Microsoft.NET.Sdk">
            <PropertyGroup><TargetFramework>{dotnet.framework}</TargetFramework></PropertyGroup>
            <ItemGroup><PackageDownload Include="{name}" Version="[{version}]" /></ItemGroup></Project>""", "utf-8")
        output_of(dotnet.command, "restore", project, "--disable-build-servers", "-p:NuGetAudit=false")
        roots = json.loads(Path(folder, "obj", "project.assets.json").read_text("utf-8"))["packageFolders"]
    return next(found for root in roots if (found := Path(root, name.lower(), version)).is_dir())


def lay_out_runtime(dotnet: Dotnet, target: Target, root: Path) -> None:
    """Arrange the target's runtime of the SDK's version as an installation has it."""
    pack = package(dotnet, f"Microsoft.NETCore.App.Runtime.{target.rid}", dotnet.runtime.name)
    hostfxr, runtime = (root / folder.relative_to(dotnet.root) for folder in (dotnet.hostfxr, dotnet.runtime))
    hostfxr.mkdir(parents=True)
    runtime.mkdir(parents=True)
    own = pack / "runtimes" / target.rid
    for file in [*own.glob("lib/*/*"), *own.glob("native/*")]:
        if file.suffix in (".dll", ".so", ".dylib", ".json"):
            shutil.copy(file, hostfxr if "hostfxr" in file.name else runtime)
    shutil.copy(pack / "LICENSE.TXT", root / "LICENSE.txt")
    shutil.copy(pack / "THIRD-PARTY-NOTICES.TXT", root / "ThirdPartyNotices.txt")
