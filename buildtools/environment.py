"""Sets up the checkout's virtual environment: from PyPI where it answers, and otherwise from Debian's packages."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .cross import ZIG_VERSION
from .toolchain import ROOT, WINDOWS, BuildError, find_compiler, find_dotnet

VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if WINDOWS else "bin/python")
DEBIAN_PYTHON = Path("/usr/bin/python3")

# Each name is the module and, unless `_PROJECTS` has another, the PyPI project and the Debian package after "python3-".
BASE = ("pip", "hatchling", "build", "numpy", "matplotlib", "tqdm")
TEST = (*BASE, "pytest", "hypothesis", "scipy", "torch", "distributed", "meshio", "nbclient", "ipykernel", "flake8",
        "mypy", "astropy", "pint", "unyt", "pandas", "xarray", "xdist")
BENCH = (*BASE, "scipy", "torch", "distributed", "numba")
_PROJECTS = {"xdist": "pytest-xdist", "ensurepip": "venv"}

# Any other program is named like its Debian package.
_PACKAGES = {"llvm-objdump": "llvm", "bwrap": "bubblewrap", "qemu-aarch64-static": "qemu-user-static",
             "wine": "wine wine64"}


def say(text: str) -> None:
    print(f"==> {text}", flush=True)


def run(*command: str | Path, env: dict[str, str] | None = None) -> None:
    """Run a command in the checkout, with its output shown."""
    if subprocess.run(command, cwd=ROOT, env={**os.environ, **(env or {})}).returncode:
        raise BuildError(f"this failed: {' '.join(map(str, command))}")


def _succeeds(*command: str | Path) -> bool:
    return shutil.which(str(command[0])) is not None and not subprocess.run(command, capture_output=True).returncode


def _missing(python: Path, modules: tuple[str, ...]) -> list[str]:
    # A folder named like a module is found too, but has no origin.
    probe = "import importlib.util as u, sys; sys.exit(not u.find_spec(sys.argv[1]).origin)"
    return [module for module in modules if not _succeeds(python, "-I", "-c", probe, module)]


def _apt_install(packages: list[str]) -> None:
    names = " ".join(packages)
    if shutil.which("apt-get") is None:
        raise BuildError(f"Please install these, as your system names them, and run this again: {names}")
    sudo = [] if _succeeds("test", "-w", "/var/lib/dpkg") else ["sudo", "-n"]
    if not _succeeds(*sudo, "true"):
        raise BuildError(f"Please run this and try again: sudo apt-get install --no-install-recommends {names}")
    say(f"Installing Debian packages: {names}")
    apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq", "-o", "DPkg::Lock::Timeout=120"]
    subprocess.run([*apt, "update"])  # One unreachable source fails this, though the others serve.
    run(*apt, "-o", "Dpkg::Use-Pty=0", "install", "-y", "--no-install-recommends", *packages)


def _pypi_answers() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        return _succeeds(PYTHON, "-m", "pip", "download", "--no-deps", "--retries=0", "--timeout=10", "-d", folder,
                         "hatchling")


def _set_up_python(modules: tuple[str, ...]) -> None:
    if not _succeeds(PYTHON, "-m", "pip", "--version"):
        say(f"Creating {VENV.name}")
        _succeeds(sys.executable, "-m", "venv", "--clear", VENV)
    missing = [_PROJECTS.get(module, module) for module in _missing(PYTHON, modules)]
    if not missing:
        return
    if _pypi_answers():
        say(f"Installing from PyPI into {VENV.name}: {' '.join(missing)}")
        run(PYTHON, "-m", "pip", "install", "--quiet", *missing)
        return

    if not DEBIAN_PYTHON.exists() or shutil.which("apt-get") is None:
        raise BuildError(f"PyPI does not answer. Please install these into {VENV}: {' '.join(missing)}")
    say(f"PyPI does not answer, so {VENV.name} uses Debian's Python and its packages")
    packages = [f"python3-{_PROJECTS.get(module, module)}"
                for module in _missing(DEBIAN_PYTHON, ("ensurepip", *modules))]
    if packages:
        _apt_install(packages)
    run(DEBIAN_PYTHON, "-m", "venv", "--clear", "--system-site-packages", VENV)


def set_up(modules: tuple[str, ...], programs: tuple[str, ...] = ()) -> None:
    """Make the modules importable by ``PYTHON``, and the programs runnable."""
    if sys.version_info < (3, 10):
        raise BuildError("Motes needs Python 3.10 or later")
    find_dotnet()
    packages = [package for program in programs if shutil.which(program) is None
                for package in _PACKAGES.get(program, program).split()]
    try:
        find_compiler()
    except BuildError:
        if shutil.which("apt-get") is None or os.environ.get("CC"):
            raise
        packages += ["gcc", "libc6-dev"]
    if packages:
        _apt_install(packages)
    _set_up_python(modules)


def set_up_cross_build() -> None:
    """zig comes from PyPI where that answers. Otherwise the build itself fetches it from conda-forge."""
    set_up(BASE, ("llvm-objdump",))
    if _missing(PYTHON, ("ziglang",)) and _pypi_answers():
        run(PYTHON, "-m", "pip", "install", "--quiet", f"ziglang=={ZIG_VERSION}")


def set_up_openblas() -> None:
    """PyPI's NumPy brings OpenBLAS, but Debian's falls back to the slow reference BLAS, which is no fair peer."""
    probe = "import numpy; exit('/blas/libblas.so' not in open('/proc/self/maps').read())"
    if _succeeds(PYTHON, "-c", probe):
        _apt_install(["libopenblas0-pthread"])
