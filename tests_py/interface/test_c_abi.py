"""The installed library and header, from C, and the ctypes mirror against the header."""

import ctypes
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

import motes
from buildtools import header
from buildtools.toolchain import find_compiler
from motes._native import abi, library
from motes.meshfree import _check
from tests_py.helpers.scenes import import_or_skip, linux_only, posix_only

pytestmark = posix_only
LIBRARY = Path(motes.info()["library"])


def compile_c(*arguments):
    subprocess.run([*find_compiler().command, "-std=c11", "-Wall", "-Wextra", "-pedantic", "-Werror",
                    f"-I{LIBRARY.parent}", *arguments], check=True)


@pytest.mark.quick
def test_a_c_program_computes_a_map(tmp_path):
    compile_c(Path(__file__).with_name("map_from_c.c"), f"-L{LIBRARY.parent}", "-lmotes",
              f"-Wl,-rpath,{LIBRARY.parent}", "-o", tmp_path / "map")
    printed = subprocess.check_output([tmp_path / "map"], env={}, cwd=tmp_path, timeout=60)
    expected = motes.threebody.divergence_map(resolution=(6, 5))
    assert expected.diverged.any() and list(map(int, printed.split())) == expected.steps.ravel().tolist()


def shortened(struct, size):
    ctypes.memset(ctypes.addressof(struct) + size, 0x55, ctypes.sizeof(struct) - size)
    struct.size = size
    return struct


def test_a_program_built_on_the_first_release_passes_shorter_structs():
    """What lies after them must be neither read nor written."""
    system, settings, grid = abi.ThreebodySystem(), shortened(abi.DivergenceSettings(), 72), abi.MapGrid()
    library.call("threebody_defaults", system, settings, grid)
    grid.nx = grid.ny = 4
    steps = np.empty((4, 4), np.int32)
    library.call("divergence_map", system, settings, grid, None, steps, np.empty(16, np.uint8))
    assert settings.body == 0x55555555 and np.array_equal(steps, motes.threebody.divergence_map(resolution=4))

    p, circulations, kept = np.array([[0.5, 0.5], [0.501, 0.5]]), np.ones(2), np.empty((2, 2, 2))
    library.call("vortex_simulate", shortened(abi.Flow(1, 0, 128, 0, (0, 1, 0, 1)), 80), 2, p, circulations,
                 shortened(abi.Schedule(1, 0, 1e-9), 40), None, np.empty(2), kept, ctypes.c_int64(), ctypes.c_double())
    assert kept[1, 1, 1] == pytest.approx(0.5 + 33e-9, abs=1e-10)
    library.call("vortex_velocities", abi.Flow(1, 0, 128, 0, (0, 1, 0, 1)), 2, p, circulations, 0, None,
                 shortened(abi.Compute(b"cpu"), 32), kept)
    assert "swamps" in library.last_warnings()[0]
    library.call("nbody_defaults", abi.Gravity())
    assert not library.last_warnings()


def poisson_with(monkeypatch, change):
    """Solve a small problem on a mesh, with a change to the struct that reaches the library."""
    square = motes.meshfree.rectangle(0.2)
    triangles = [(0, 1, 7), (0, 7, 6)] + np.arange(36).reshape(6, 6)[:-1, :-1].reshape(-1, 1, 1)
    cloud = motes.meshfree.from_mesh(import_or_skip("meshio").Mesh(square.points,
                                                                   [("triangle", triangles.reshape(-1, 3))]))
    plain = library.call

    def call(name, *arguments):
        if name == "poisson_solve":
            change(arguments[0])
        return plain(name, *arguments)

    monkeypatch.setattr(library, "call", call)
    return motes.meshfree.solve_poisson(cloud, 4, motes.meshfree.Dirichlet(cloud.boundary, lambda x, y: x**2 + y**2))


@pytest.mark.parametrize("size", [104, 128])
def test_a_poisson_problem_of_an_earlier_release_is_solved_and_checked(monkeypatch, size):
    result = poisson_with(monkeypatch, lambda problem: shortened(problem, size))
    np.testing.assert_allclose(result.u, (result.points**2).sum(axis=1), atol=1e-7)
    assert 0 <= result.error < 1e-6


def test_a_check_needs_no_function_to_sample(monkeypatch):
    def without_sample(problem):
        problem.check.contents.sample = abi.Sample()

    assert 0 <= poisson_with(monkeypatch, without_sample).error < 1e-6


@pytest.mark.parametrize("field", ["simplices", "facets"])
@pytest.mark.parametrize("index", [-1, 36, 2**32])
def test_a_mesh_with_a_point_outside_the_cloud_is_refused(monkeypatch, field, index):
    def spoil(problem):
        ctypes.c_int64.from_address(getattr(problem, field)).value = index

    with pytest.raises(ValueError, match=f"a point of the mesh's {field} must be from 0 to 35"):
        poisson_with(monkeypatch, spoil)


@linux_only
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


@pytest.mark.quick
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
    data = dict(F=_check.SOURCE, C=_check.C, K=_check.K, VALUE=_check._VALUE, A=_check._A, U0=_check.START)
    assert header.declarations().count("MOTES_DATUM_") == len(data)
    claims += [f"MOTES_DATUM_{name} == {bit}" for name, bit in data.items()]
    statuses = {ValueError: "BAD_ARGUMENT", motes.DeviceError: "DEVICE_ERROR", motes.TooLargeError: "OUT_OF_MEMORY",
                motes.SimulationError: "SIMULATION_ERROR", motes.ConvergenceError: "NOT_CONVERGED"}
    claims += [f"MOTES_{statuses[error]} == {number}" for number, error in abi.ERRORS.items()]
    source = tmp_path / "claims.c"
    source.write_text("#include <stddef.h>\n#include <motes.h>\n"
                      + "".join(f'_Static_assert({claim}, "{claim}");\n' for claim in claims))
    compile_c("-fsyntax-only", source)
