"""Fetches what a build for another platform needs: zig as the C compiler, and that platform's .NET runtime."""

from __future__ import annotations

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .targets import Target
from .toolchain import CACHE, BuildError, Compiler, Dotnet, output_of

ZIG_VERSION = "0.13.0"


def compiler_for(target: Target, python: str | Path = sys.executable) -> Compiler:
    has_zig = not subprocess.run([python, "-c", "import ziglang"], capture_output=True).returncode
    zig = [str(python), "-m", "ziglang"] if has_zig else [str(_zig_from_conda_forge())]
    return Compiler([*zig, "cc", "-target", target.triple, "-s"], system=target.system)


def _zig_from_conda_forge() -> Path:
    prefix = CACHE / f"zig-{ZIG_VERSION}"
    zig = prefix / "bin" / "zig"
    if not zig.exists():
        installer = next(filter(shutil.which, ("micromamba", "mamba", "conda")), None)
        if installer is None:
            raise BuildError(f"Building for another platform needs zig: `pip install ziglang=={ZIG_VERSION}`, or put "
                             "micromamba on PATH, which then takes it from conda-forge")
        output_of(installer, "create", "--yes", "--prefix", prefix, "--override-channels", "--channel", "conda-forge",
                  f"zig={ZIG_VERSION}")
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
