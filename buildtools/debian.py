"""Other releases and architectures of Debian, unpacked into folders, and commands run within them."""

from __future__ import annotations

import hashlib
import os
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from .environment import say
from .toolchain import CACHE, ROOT, output_of


@dataclass(frozen=True)
class Release:
    suite: str
    packages: str
    architecture: str = "amd64"

    def unpack(self) -> Path:
        """No package's scripts run, so no other architecture's code does, and the host stays as it is."""
        root = CACHE / f"{self.suite}-{hashlib.sha256(repr(self).encode()).hexdigest()[:8]}"
        if not root.exists():
            say(f"Unpacking Debian {self.suite} for {self.architecture}")
            partial = root.with_suffix(".partial")
            shutil.rmtree(partial, ignore_errors=True)
            CACHE.mkdir(parents=True, exist_ok=True)
            output_of("mmdebstrap", "--variant=extract", f"--architectures={self.architecture}",
                      f"--include=base-files,dash,{self.packages.replace(' ', ',')}",
                      *(f"--aptopt={line}" for line in _apt_settings()), self.suite, partial, _mirror())
            partial.rename(root)
        return root

    def command(self, *shared: Path) -> list[str | Path]:
        """What goes before a command that is to run within it.

        The checkout, the tests' outside data and the given folders keep their paths.
        """
        root, is_arm = self.unpack(), self.architecture == "arm64"
        libraries = f"/usr/lib/{'aarch64' if is_arm else 'x86_64'}-linux-gnu"
        emulator = [Path(shutil.which("qemu-aarch64-static") or "").resolve()] if is_arm else []
        test_data = Path(os.environ.get("MOTES_TEST_DATA") or ROOT.parent / "shared" / "reference")
        folders = [folder for folder in (ROOT, ROOT / test_data, *shared, *emulator) if folder.exists()]
        return ["bwrap", "--bind", root, "/", "--dev", "/dev", "--proc", "/proc", "--ro-bind", "/sys", "/sys",
                "--tmpfs", "/tmp", *(part for folder in folders for part in ("--bind", str(folder), str(folder))),
                "--chdir", ROOT, "--die-with-parent", "--setenv", "HOME", "/tmp", "--setenv", "PATH", "/usr/bin:/bin",
                "--setenv", "LD_LIBRARY_PATH", f"{libraries}/blas:{libraries}/lapack", *emulator]


def program_from(package: str, component: str, path: str) -> Path:
    """One file of a package of this machine's release."""
    program = CACHE / Path(path).name
    if not program.exists():
        say(f"Taking {program.name} from Debian's {package}")
        CACHE.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory() as name:
            folder, suite = Path(name), _sources()[0][0]
            (folder / "sources.list").write_text(f"deb {_mirror()} {suite} {component}\n", "utf-8")
            (folder / "lists" / "partial").mkdir(parents=True)
            apt = ["apt-get", "-qq", f"-oDir::Etc::SourceList={folder / 'sources.list'}",
                   f"-oDir::Etc::SourceParts={folder / 'lists'}", f"-oDir::State::Lists={folder / 'lists'}",
                   f"-oDir::Cache={folder}"]
            output_of(*apt, "update")
            output_of(*apt, "download", package, cwd=folder)
            output_of("dpkg-deb", "--extract", next(folder.glob("*.deb")), folder / "files")
            shutil.copy(folder / "files" / path, program)
    return program


def _sources() -> list[list[str]]:
    """The suites and addresses from which this machine takes Debian's own packages."""
    listing = output_of("apt-get", "indextargets", "--format", "$(CODENAME) $(REPO_URI)", "Label: Debian")
    return sorted(line.split() for line in listing.splitlines())


def _mirror() -> str:
    return _sources()[0][1]


def _apt_settings() -> list[str]:
    """This machine's way to its mirror, which mmdebstrap would not read."""
    return [line for line in output_of("apt-config", "dump").splitlines()
            if line.startswith(("Acquire::http", "Acquire::Check")) and not line.endswith(' "";')]
