"""What the build must do for DNNE's sake. These tests do not need DNNE itself."""

import importlib.util
import json
import shutil
import sys

import pytest

from buildtools import cross, native, toolchain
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
    """DNNE includes <Windows.h>, but zig's file is named windows.h."""
    assert "LoadLibraryW" in preprocess_for_windows("Windows.h", tmp_path)


@pytest.mark.skipif(not shutil.which("clang"), reason="needs clang; install the package clang")
@pytest.mark.parametrize("spelling", ["Windows.h", "windows.h"])
def test_both_spellings_lead_to_the_systems_header(spelling, tmp_path, monkeypatch):
    """zig's C compiler is clang with MinGW's headers, so clang with one header of ours can stand in for zig."""
    system_headers = tmp_path / "include"
    system_headers.mkdir()
    (system_headers / "windows.h").write_text("int from_the_systems_header;\n", encoding="utf-8")
    stand_in = ["clang", "-nostdinc", "-isystem", str(system_headers)]
    monkeypatch.setattr(cross, "_zig_cc", lambda python: stand_in)

    assert "from_the_systems_header" in preprocess_for_windows(spelling, tmp_path)


@pytest.mark.skipif(not shutil.which("dotnet"), reason="needs dotnet on the PATH; install the .NET 10 SDK")
def test_dnnes_generator_gets_whole_paths_when_they_have_spaces(tmp_path):
    """A script that records its arguments stands in for the generator."""
    generator = tmp_path / "generator.py"
    record = tmp_path / "arguments.json"
    generator.write_text(f"import json, sys\nopen({str(record)!r}, 'w').write(json.dumps(sys.argv[1:]))\n", "utf-8")
    folder = tmp_path / "First Last"
    generated = folder / "Motes.Native.g.c"
    properties = {
        "MotesExports": "dnne",
        "ArtifactsPath": folder,
        "DnneGenExe": f"%22{sys.executable}%22 %22{generator}%22",  # MSBuild reads %22 as a quotation mark.
        "DnneGeneratedSourceFileName": generated,
    }
    options = [f"-p:{name}={value}" for name, value in properties.items()]

    toolchain.output_of("dotnet", "msbuild", native.EXPORTS / "Motes.Native.csproj", "-nodeReuse:false",
                        "-t:DnneGenerateNativeExports", *options)

    assembly, *others = json.loads(record.read_text("utf-8"))
    assert assembly.startswith(str(folder))
    assert assembly.endswith("Motes.Native.dll")
    assert others == ["-l", "c99", "-o", str(generated)]
