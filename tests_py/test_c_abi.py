"""The installed library and header, from C, and the ctypes mirror against the header."""

import ctypes
import re
import subprocess
import sys
from pathlib import Path

import pytest

import motes
from buildtools import header
from buildtools.toolchain import find_compiler
from motes._native import abi
from scenes import posix_only

pytestmark = posix_only
LIBRARY = Path(motes.info()["library"])


def compile_c(*arguments):
    subprocess.run([*find_compiler().command, "-std=c11", "-Wall", "-Wextra", "-pedantic", "-Werror",
                    f"-I{LIBRARY.parent}", *arguments], check=True)


def test_a_c_program_computes_a_map(tmp_path):
    compile_c(Path(__file__).with_name("map_from_c.c"), f"-L{LIBRARY.parent}", "-lmotes",
              f"-Wl,-rpath,{LIBRARY.parent}", "-o", tmp_path / "map")
    printed = subprocess.check_output([tmp_path / "map"], env={}, cwd=tmp_path, timeout=60)
    expected = motes.threebody.divergence_map(resolution=(6, 5))
    assert expected.diverged.any() and list(map(int, printed.split())) == expected.steps.ravel().tolist()


@pytest.mark.skipif(sys.platform != "linux", reason="reads ELF symbols")
def test_the_library_exports_the_headers_functions_and_no_other():
    listing = subprocess.check_output(["nm", "-D", "--defined-only", LIBRARY], text=True)
    names = ["last_error", "last_warning", *header.functions()]
    assert set(re.findall(r" [TW] (\w+)", listing)) == {f"motes_{name}" for name in names}


def c_name(struct):
    return "motes" + re.sub("[A-Z]", r"_\g<0>", struct.__name__).lower()


def test_ctypes_functions_match_the_header():
    structs = {c_name(struct): struct for struct in abi.Options.__subclasses__()}
    numbers = {"int32_t": ctypes.c_int32, "int64_t": ctypes.c_int64, "double": ctypes.c_double}
    assert abi.FUNCTIONS.keys() == header.functions().keys()
    for name, parameters in header.functions().items():
        for parameter, declared in zip(parameters, abi.FUNCTIONS[name], strict=True):
            base = parameter.removeprefix("const ").split()[0]
            if base in structs:
                assert declared is ctypes.POINTER(structs[base])
            elif "*" in parameter:
                assert declared is ctypes.c_void_p or declared is ctypes.POINTER(numbers[base])
            else:
                assert declared is numbers[base]


def test_ctypes_structs_and_constants_match_the_header(tmp_path):
    claims = []
    structs = [abi.Monitor, *abi.Options.__subclasses__()]
    assert len(structs) == header.declarations().count("typedef struct")
    for struct in structs:
        claims.append(f"sizeof({c_name(struct)}) == {ctypes.sizeof(struct)}")
        for field, kind in struct._fields_:
            member = f"(({c_name(struct)} *)0)->{field}"
            claims += [f"offsetof({c_name(struct)}, {field}) == {getattr(struct, field).offset}",
                       f"_Generic({member}, double: 1, default: 0) == {int(kind is ctypes.c_double)}"]
    constants = dict(AXIS=abi.AXES, INTEGRATOR=abi.INTEGRATORS, PRECISION=abi.PRECISIONS, GRAVITY=abi.GRAVITY_METHODS,
                     LAYOUT=abi.LAYOUTS, METHOD=abi.SOLVERS, PRECONDITIONER=abi.PRECONDITIONERS, SCHEME=abi.SCHEMES,
                     VORTEX=abi.VORTEX_METHODS)
    for prefix, names in constants.items():
        assert header.declarations().count(f"MOTES_{prefix}_") == len(names)
        claims += [f"MOTES_{prefix}_{name.upper()} == {number}" for number, name in enumerate(names)]
    statuses = {ValueError: "BAD_ARGUMENT", motes.DeviceError: "DEVICE_ERROR", MemoryError: "OUT_OF_MEMORY",
                motes.SimulationError: "SIMULATION_ERROR", motes.ConvergenceError: "NOT_CONVERGED"}
    claims += [f"MOTES_{statuses[error]} == {number}" for number, error in abi.ERRORS.items()]
    source = tmp_path / "claims.c"
    source.write_text("#include <stddef.h>\n#include <motes.h>\n"
                      + "".join(f'_Static_assert({claim}, "{claim}");\n' for claim in claims))
    compile_c("-fsyntax-only", source)
