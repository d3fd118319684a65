"""Runs the wheels on what one x86-64 Debian machine can imitate of other machines."""

from __future__ import annotations

import os
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from . import cross, debian, environment, wheels
from .environment import PYTHON, run, say
from .targets import TARGETS
from .toolchain import CACHE, ROOT, BuildError, find_dotnet, output_of

_PYTHON = " ".join(f"python3-{name}" for name in (
    "numpy", "scipy", "matplotlib", "tqdm", "pytest", "hypothesis", "meshio", "torch"))
_OLD = debian.Release("bullseye", "libc-bin libstdc++6 libssl1.1")
_ARM = debian.Release("bookworm", _PYTHON, "arm64")
_NEWEST = debian.Release("testing", f"{_PYTHON} python3-all clang-22 libssl3t64")
_POCL = debian.Release("trixie", f"{_PYTHON} pocl-opencl-icd binutils libc6-dev libssl3t64")

_XUNIT = ROOT / "artifacts" / "bin" / "Motes.Tests" / "release"

# These need clang or torch.
_XUNIT_ALONE = ["-nomethod", "*.*OpenCL*", "-nomethod", "*.*Compile*", "-noclass", "Motes.Tests.TorchTests",
                "-nomethod", "*.StructsAndConstantsAreTheHeaders"]

# Wine 8 cannot unwind an exception through a call by reflection, so a test that skips or fails hangs it.
_XUNIT_SKIPPING = ["-noclass", "Motes.Tests.AssemblerTests", "-noclass", "Motes.Tests.CheckedModeTests"]


class Platforms:
    """Each public method is a check. It builds the wheel that it needs."""

    def __init__(self) -> None:
        self._dotnet = find_dotnet()
        self._sites: dict[str, Path] = {}

    def old_glibc(self) -> None:
        """the Linux wheel's library and runtime on Debian 11, which has no Python that Motes supports"""
        self._run_c_test("linux-x64", _OLD.command())
        self._run_xunit(_OLD, *_XUNIT_ALONE)

    def arm(self) -> None:
        """the Arm wheel's C test, and the Python tests of every kernel, under qemu-user, where all would take hours"""
        self._run_c_test("linux-arm64", _ARM.command())
        self._run_pytest("linux-arm64", _ARM, "python3", "tests_py/kernels/test_sizes.py",
                         "tests_py/threebody/test_precision.py", "-k", "not emulator")

    def wine(self) -> None:
        """the Windows wheel's C test, and xunit on its runtime, under Wine"""
        runtime = self._runtime("win-x64")
        variables = {"WINEPREFIX": str(CACHE / "wine"), "WINEDEBUG": "-all", "DOTNET_EnableWriteXorExecute": "0",
                     "DOTNET_ROOT": f"Z:{runtime / 'dotnet'}", "DOTNET_ROLL_FORWARD": "Major",
                     "WINEDLLOVERRIDES": "winedbg.exe=d"}  # Or a crash would wait in the debugger.
        self._run_c_test("win-x64", ["env", *(f"{name}={value}" for name, value in variables.items()), "wine"])
        host = cross.package(self._dotnet, "Microsoft.NETCore.App.Host.win-x64", self._dotnet.runtime.name)
        with self._xunit_runner() as runner:
            # The SDK makes a program of this host by writing an assembly's name over the SHA-256 of "foobar".
            blank = b"c3ab8ff13720e8ad9047dd39466b3c8974e592c2fa383d4a3960714caef0c4f2"
            program = next(host.rglob("apphost.exe")).read_bytes().replace(blank, runner.name.encode().ljust(64, b"\0"))
            runner.with_suffix(".exe").write_bytes(program)
            # Wine 8 cannot suspend a thread that is ending, as one test's collection may ask of another test's thread.
            printed = output_of("timeout", "900", "wine", runner.with_suffix(".exe"),
                                f"Z:{runner.with_name('Motes.Tests.dll')}", "-nocolor", *_XUNIT_ALONE, *_XUNIT_SKIPPING,
                                "-parallel", "none", env={**os.environ, **variables})
            if "Errors: 0, Failed: 0" not in printed:  # A process that Wine has ended gives no status.
                raise BuildError(f"xunit did not reach its end:\n{printed}")
            say(printed.strip().splitlines()[-1].strip())

    def newest(self) -> None:
        """the Python tests on Debian testing's newest Python, NumPy and SciPy, and the OpenCL kernels on clang 22"""
        python = max(_NEWEST.unpack().glob("usr/bin/python3.[0-9][0-9]")).name
        run(*_NEWEST.command(), python, "-c", "import sys, numpy, scipy; print(sys.version, numpy.__version__, "
            "scipy.__version__)")
        self._run_pytest("linux-x64", _NEWEST, python, "-m", "numerical or input_and_files")
        self._run_xunit(_NEWEST, "-method", "*.*OpenCL*", MOTES_TEST_CLANG="clang-22")

    def pocl(self) -> None:
        """the GPU tests on PoCL 6, which is OpenCL on the CPU"""
        self._run_pytest("linux-x64", _POCL, "python3", "-m", "numerical", "-k", "opencl", MOTES_TEST_POCL="1")
        self._run_xunit(_POCL, "-method", "*.AgreesWithTheCpu")

    def ptxas(self) -> None:
        """every kernel through NVIDIA's assembler, with its registers and spills"""
        ptxas = debian.program_from("nvidia-cuda-toolkit", "non-free", "usr/bin/ptxas")
        with self._xunit_runner() as runner:
            run(self._dotnet.command, "exec", "--roll-forward", "Major", runner, runner.with_name("Motes.Tests.dll"),
                "-nocolor", "-class", "Motes.Tests.AssemblerTests", env={"PTXAS": str(ptxas)})

    def _site(self, rid: str) -> Path:
        """The folder into which the wheel is unpacked."""
        if rid not in self._sites:
            site = self._sites[rid] = CACHE / rid
            shutil.rmtree(site, ignore_errors=True)
            with zipfile.ZipFile(wheels.build(TARGETS[rid])) as wheel:
                wheel.extractall(site)
        return self._sites[rid]

    def _runtime(self, rid: str) -> Path:
        return self._site(rid) / "motes" / "_runtime"

    def _run_c_test(self, rid: str, before: list[str | Path]) -> None:
        runtime, target = self._runtime(rid), TARGETS[rid]
        program = runtime / ("map.exe" if target.system == "win32" else "map")
        linking: list[str | Path] = [runtime / "motes.dll"] if target.system == "win32" else [
            f"-L{runtime}", "-lmotes", f"-Wl,-rpath,{runtime}"]
        source = ROOT / "tests_py" / "interface" / "map_from_c.c"
        output_of(*cross.compiler_for(target, PYTHON).command, f"-I{runtime}", source, *linking, "-o", program)
        found = output_of(*before, program).split()
        expected = output_of(PYTHON, "-c", "import motes; print(*motes.threebody.divergence_map(resolution=(6, 5))"
                             ".steps.flat)", cwd=self._site("linux-x64")).split()
        if sum(a != b for a, b in zip(found, expected, strict=True)) > 1:  # A chaotic pixel may differ with the CPU.
            raise BuildError(f"the C program's map is {found}, but here it is {expected}")
        say("The C program passed")

    def _run_pytest(self, rid: str, release: debian.Release, python: str, *arguments: str, **variables: str) -> None:
        run(*release.command(), f"/usr/bin/{python}", "-B", "-m", "pytest", "--quiet", "-p", "no:cacheprovider",
            *arguments, env={"PYTHONPATH": str(self._site(rid)), **variables})

    def _run_xunit(self, release: debian.Release, *arguments: str, **variables: str) -> None:
        """On the Linux wheel's runtime."""
        muxer = shutil.copy(self._dotnet.root / "dotnet", self._runtime("linux-x64") / "dotnet")
        with self._xunit_runner() as runner:
            run(*release.command(), muxer, "exec", "--roll-forward", "Major", runner,
                runner.with_name("Motes.Tests.dll"), "-nocolor", *arguments, env=variables)

    @contextmanager
    def _xunit_runner(self) -> Iterator[Path]:
        """xunit's console runner, which needs no SDK, beside a copy of the tests."""
        output_of(self._dotnet.command, "build", "Motes.slnx", "--configuration", "Release")
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as folder:
            for source in (cross.package(self._dotnet, "xunit.runner.console", "2.9.3") / "tools" / "net6.0", _XUNIT):
                shutil.copytree(source, folder, dirs_exist_ok=True)
            shutil.copy(_XUNIT / "Motes.Tests.runtimeconfig.json", Path(folder, "xunit.console.runtimeconfig.json"))
            yield Path(folder, "xunit.console.dll")


def check(names: list[str]) -> None:
    """Run those checks, or all. One that fails does not stop the others."""
    known = [name for name in vars(Platforms) if not name.startswith("_")]
    if unknown := set(names) - set(known):
        raise BuildError(f"the checks are {', '.join(known)}; got {', '.join(unknown)}")
    environment.set_up_cross_build()
    environment.set_up(environment.BASE, ("mmdebstrap", "bwrap", "qemu-aarch64-static", "wine"))
    platforms = Platforms()
    failed = []
    for name in names or known:
        method: Callable[[], None] = getattr(platforms, name)
        say(f"{name}: {method.__doc__}")
        try:
            method()
        except BuildError as error:
            say(f"{name} failed: {error}")
            failed.append(name)
    if failed:
        raise BuildError(f"these checks failed: {', '.join(failed)}")
    say(f"Passed: {', '.join(names or known)}")
