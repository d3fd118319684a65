"""The compiler for the Windows wheel must find <Windows.h>, which DNNE includes and MinGW names windows.h."""

import importlib.util
import shutil

import pytest

from buildtools import cross, toolchain
from buildtools.targets import TARGETS

HAS_ZIG = importlib.util.find_spec("ziglang") is not None or (cross.ZIG_PREFIX / "bin" / "zig").exists()


def preprocess_for_windows(header, folder):
    """Returns the text that the Windows wheel's compiler sees when a file includes the header."""
    source = folder / "source.c"
    source.write_text(f"#include <{header}>\n", encoding="utf-8")
    compiler = cross.compiler_for(TARGETS["win-x64"])
    return toolchain.output_of(*compiler.command, "-E", source, cwd=folder)


@pytest.mark.skipif(not HAS_ZIG, reason="needs zig, which `tasks.py wheel --all` installs")
def test_zig_finds_windows_h_as_dnne_spells_it(tmp_path):
    assert "LoadLibraryW" in preprocess_for_windows("Windows.h", tmp_path)


@pytest.mark.skipif(not shutil.which("clang"), reason="needs clang")
@pytest.mark.parametrize("spelling", ["Windows.h", "windows.h"])
def test_both_spellings_lead_to_the_systems_header(spelling, tmp_path, monkeypatch):
    """zig's C compiler is clang with MinGW's headers, so clang with one header of ours can stand in for zig."""
    system_headers = tmp_path / "include"
    system_headers.mkdir()
    (system_headers / "windows.h").write_text("int from_the_systems_header;\n", encoding="utf-8")
    stand_in = ["clang", "-nostdinc", "-isystem", str(system_headers)]
    monkeypatch.setattr(cross, "_zig_cc", lambda python: stand_in)

    assert "from_the_systems_header" in preprocess_for_windows(spelling, tmp_path)
