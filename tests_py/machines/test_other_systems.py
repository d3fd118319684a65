"""What Windows, macOS and newer Pythons do differently, imitated here; and the checks of other platforms' wheels."""

import ctypes
import errno
import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from PIL import Image

import motes
from buildtools import binaries, native, toolchain
from buildtools.targets import TARGETS
from motes import _files, _memory
from motes._native import library
from motes._output import movie
from tests_py.helpers.scenes import posix_only

pytestmark = pytest.mark.input_and_files

RESULT = motes.linalg.solve([[2]], [1])


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_target_that_is_open_elsewhere(refusals, tmp_path, monkeypatch):
    target, replace, left = tmp_path / "result.npz", os.replace, [refusals]
    target.write_text("old")

    def refusing(source, to):
        left[0] -= 1
        if to == target.resolve() and left[0] >= 0:
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, to)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(_files, "_PAUSES", (0,) * 6)
    if refusals > 6:
        with pytest.raises(PermissionError, match="open in another program") as error:
            RESULT.save(target)
        assert target.read_text() == "old"
        target = str(error.value).rpartition("kept as ")[2]
    else:
        RESULT.save(target)
    assert motes.load(target).x == 0.5 and not list(tmp_path.glob(".*"))


@pytest.mark.skipif(not movie.has_ffmpeg(), reason="needs ffmpeg; install the package ffmpeg")
def test_a_pipe_that_closes_as_on_windows_gives_ffmpegs_own_message(tmp_path):
    def pictures():
        yield Image.new("RGB", (4, 4))
        raise OSError(errno.EINVAL, "Invalid argument")

    with pytest.raises(RuntimeError, match="ffmpeg failed"):
        movie.write(pictures(), tmp_path / "film.mp4", -1, np.zeros((1, 3), np.uint8))


def test_the_memory_of_windows_and_macos():
    assert _memory._free_on_windows([64, 16e9, 2e9, 30e9, 12e9]) == 12e9
    assert _memory._free_on_windows([64, 16e9, 2e9, 64e9, 50e9]) == 14.4e9

    def sysctl(name, level, *rest):
        level.contents.value = 25
        return 0

    assert _memory._free_on_macos(8000, sysctl) == 2000 and _memory._free_on_macos(8000, lambda *_: -1) == 8000


def test_the_memory_guard_can_be_overridden(monkeypatch):
    monkeypatch.setenv("MOTES_MEMORY_GB", "0.02")
    with pytest.raises(MemoryError, match="0.02 GB is available .MOTES_MEMORY_GB"):
        motes.meshfree.rectangle(0.001)
    monkeypatch.setenv("MOTES_MEMORY_GB", "inf")
    _memory.require_memory("much", 10**15)
    monkeypatch.setenv("MOTES_MEMORY_GB", "8 GB")
    with pytest.raises(ValueError, match="MOTES_MEMORY_GB must be a number"):
        motes.meshfree.rectangle(0.001)


@pytest.mark.parametrize("method", [12, 14, 93])
def test_an_entry_that_names_another_compression_is_damage(method, tmp_path):
    RESULT.save(tmp_path / "result.npz")
    contents = (tmp_path / "result.npz").read_bytes()
    first, *entries = contents.split(b"PK\1\2")
    (tmp_path / "result.npz").write_bytes(
        b"PK\1\2".join([first, *(entry[:6] + bytes([method]) + entry[7:] for entry in entries)]))
    with pytest.raises(ValueError, match="is damaged"):
        motes.load(tmp_path / "result.npz")


@posix_only
@pytest.mark.parametrize("machine, suits", [("i686-w64-mingw32", False), ("x86_64-w64-mingw32", True)])
def test_a_32_bit_compiler_is_refused_on_windows(machine, suits, tmp_path, monkeypatch):
    (tmp_path / "gcc").write_text(f"#!/bin/sh\necho {machine}\n")
    (tmp_path / "gcc").chmod(0o755)
    monkeypatch.setattr(toolchain, "WINDOWS", True)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CC", raising=False)
    if suits:
        assert toolchain.find_compiler().command == ["gcc"]
    else:
        with pytest.raises(toolchain.BuildError, match="64-bit"):
            toolchain.find_compiler()


def test_a_build_that_does_not_load_fails(tmp_path):
    native.require_loads(library.PATH)
    with pytest.raises(toolchain.BuildError, match="does not load"):
        native.require_loads(shutil.copy(library.PATH, tmp_path))


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("llvm-objdump") or not shutil.which("cc"),
                    reason="needs llvm-objdump and a C compiler, on Linux; install the packages llvm and gcc")
def test_a_wheel_that_breaks_its_tags_promise_is_refused(tmp_path):
    assert ctypes.CDLL(None).gettid  # It came with glibc 2.30.
    (tmp_path / "new.c").write_text("int gettid(void); int f(void) { return gettid(); }")
    subprocess.run("cc -shared -fPIC new.c -o libnew.so -Wl,--no-as-needed -l:libresolv.so.2".split(), cwd=tmp_path,
                   check=True)
    with zipfile.ZipFile(tmp_path / "motes.whl", "w") as wheel:
        wheel.write(tmp_path / "libnew.so", "motes/libnew.so")
        wheel.write(library.PATH.with_name("Motes.Core.dll"), "motes/Motes.Core.dll")
    with pytest.raises(toolchain.BuildError, match="needs libresolv.so.2; libnew.so needs GLIBC 2.30; it lacks motes"):
        binaries.check(tmp_path / "motes.whl", TARGETS["linux-x64"])
    with pytest.raises(toolchain.BuildError, match="libnew.so is elf64-.*, not coff-x86-64"):
        binaries.check(tmp_path / "motes.whl", TARGETS["win-x64"])


@pytest.mark.parametrize("rid, headers, fault", [
    ("win-x64", "file format coff-x86-64\n DLL Name: KERNEL32.dll\n DLL Name: libgcc_s_seh-1.dll",
     "needs libgcc_s_seh-1.dll"),
    ("osx-arm64", "file format mach-o arm64\n  minos 13.0\n cmd LC_LOAD_DYLIB\n cmdsize 56\n name /usr/lib/libc.dylib",
     "needs minos 13.0"),
    ("osx-arm64", "file format mach-o arm64\n cmd LC_LOAD_DYLIB\n cmdsize 56\n name /opt/homebrew/lib/libz.dylib (24)",
     "needs /opt/homebrew/lib/libz.dylib"),
])
def test_the_imports_of_windows_and_macos(rid, headers, fault):
    assert list(binaries.faults_of(headers, TARGETS[rid], set())) == [fault]
