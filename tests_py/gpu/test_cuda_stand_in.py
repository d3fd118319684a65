"""The code around the kernels, on a stand-in for the CUDA driver that translates the real PTX to C."""

import os
import platform
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

STAND_IN = Path(__file__).with_name("cuda_stand_in")
pytestmark = [
    pytest.mark.skipif((sys.platform, platform.machine()) != ("linux", "x86_64"),
                       reason="the stand-in CUDA driver needs x86-64 Linux; run the tests on such a machine"),
    pytest.mark.skipif(not shutil.which("gcc"), reason="the stand-in CUDA driver needs gcc; install the package gcc"),
]

PRELUDE = """
import ctypes, gc, numpy as np, pytest, motes
from motes import linalg, meshfree, nbody, threebody, vortex
driver = ctypes.CDLL("libcuda.so.1")
def counter(name): return ctypes.c_long.in_dll(driver, name)
"""


@pytest.fixture(scope="module")
def launcher(tmp_path_factory):
    """The start of a command that is to run on the stand-in. Its compiled kernels go to a temporary folder."""
    return ["env", f"TMPDIR={tmp_path_factory.mktemp('driver')}", "bash", STAND_IN / "run"]


@pytest.fixture
def on_driver(launcher, tmp_path):
    def run(script, *before, **variables):
        done = subprocess.run([*before, *launcher, sys.executable, "-c", PRELUDE + textwrap.dedent(script)], text=True,
                              cwd=tmp_path, env={**os.environ, **variables}, capture_output=True, timeout=600)
        assert done.returncode == 0, done.stdout + done.stderr

    return run


def test_every_subject_agrees_with_the_cpu(launcher):
    done = subprocess.run([*launcher, sys.executable, "-m", "pytest", "--verbose", "-k", "cuda",
                           Path(__file__).with_name("test_gpus.py")], text=True, capture_output=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    # pytest also succeeds if it skips every test, which it does when Motes finds no device.
    assert "cuda:0] PASSED" in done.stdout and "SKIPPED" not in done.stdout, done.stdout


def test_a_driver_is_found_by_its_own_name_or_the_reason_is_given(on_driver):
    on_driver("""assert motes.info()["gpus"]["cuda:0"] == "Stand-in" and "cuda:0" in motes.info()["devices"]""")
    on_driver("""
        assert "update the driver" in motes.info()["gpus"]["cuda"]
        with pytest.raises(motes.DeviceError, match="Stand-in.* with CUDA 9.0"):
            threebody.divergence_map(resolution=1, device="cuda")
    """, FAKE_DRIVER="9000")


def test_an_imitation_of_wsl(on_driver, tmp_path):
    if not shutil.which("bwrap") or subprocess.run("bwrap --dev-bind / / true".split()).returncode:
        pytest.skip("needs bwrap, and the right to make namespaces; install the package bubblewrap")
    (tmp_path / "version").write_text("Linux version 5.15.167.4-microsoft-standard-WSL2")
    libraries = [part for each in Path("/usr/lib").iterdir() if each.exists() for part in ("--ro-bind", each, each)]
    script = """
        assert "microsoft" in open("/proc/version").read()
        assert threebody.divergence_map(resolution=1, steps=5, device="cuda").steps == 5
    """
    on_driver(script, "bwrap", "--dev-bind", "/", "/", "--tmpfs", "/usr/lib", *libraries, "--dir", "/usr/lib/wsl/lib",
              "--ro-bind", tmp_path / "version", "/proc/version")


@pytest.mark.quick
def test_a_fault_is_a_device_error_and_its_context_is_destroyed(on_driver):
    on_driver("""
        x, A = np.random.default_rng(0).normal(size=(40, 3)), np.diag(np.arange(1.0, 41))
        for call in (lambda: nbody.accelerations(x, np.ones(40), device="cuda"),
                     lambda: threebody.divergence_map(resolution=3, steps=50, device="cuda").steps,
                     lambda: linalg.solve(A, x[:, 0], method="cg", preconditioner=None, device="cuda").x,
                     lambda: meshfree.neighbors(x, 1, device="cuda")[1]):
            first = counter("launches").value
            expected = call()
            count = counter("launches").value - first
            for later in {0, count // 2, count - 1}:
                counter("fail_at").value = counter("launches").value + later
                with pytest.raises(motes.DeviceError, match="cuda:0.*error 702"):
                    call()
                assert counter("contexts").value == 0
                assert np.array_equal(call(), expected)
    """)
    on_driver("""
        with pytest.raises(motes.DeviceError, match="error 2"):
            nbody.accelerations(np.random.default_rng(0).normal(size=(100_000, 3)), np.ones(100_000), device="cuda")
        assert counter("contexts").value == 0
    """, FAKE_MB="1")


def test_a_callers_context_stays_current(on_driver):
    on_driver("""
        from motes._native import abi, library
        own, current = ctypes.c_void_p(), ctypes.c_void_p()
        driver.cuCtxCreate_v2(ctypes.byref(own), 0, 0)
        system, settings, grid = abi.ThreebodySystem(), abi.DivergenceSettings(), abi.MapGrid()
        library.call("threebody_defaults", system, settings, grid)
        grid.nx = grid.ny = settings.steps = 2
        for device, fails in ((b"cuda", False), (b"cuda", False), (b"emulator", False), (b"cuda", True)):
            counter("fail_at").value = counter("launches").value if fails else -1
            try:
                library.call("divergence_map", system, settings, grid, abi.Compute(device),
                             np.empty(4, np.int32), np.empty(4, np.uint8))
                assert not fails
            except motes.DeviceError as error:
                assert fails and "error 702" in str(error)
            driver.cuCtxGetCurrent(ctypes.byref(current))
            assert current.value == own.value
    """)


def test_small_problems_fill_a_device_and_no_launch_is_long(on_driver):
    on_driver("""
        random, counter("skip").value = np.random.default_rng(0), 1
        for sources, targets, least in ((10**6, 100, 1), (10**4, 10**4, 1), (10**6, 10**4, 37), (300, 3 * 10**6, 4)):
            first = counter("watched").value = counter("launches").value
            with pytest.raises(ValueError, match="overflow"):  # Launches are only counted, so the sums stay NaN.
                vortex.velocities(random.random((sources, 2)), np.ones(sources), targets=random.random((targets, 2)),
                                  method="direct", core=0.01, device="cuda")
            assert counter("watchedgrid").value >= 1000 and counter("launches").value - first >= 2 * least
    """)


def test_an_iteration_seldom_waits_for_the_device(on_driver):
    on_driver("""
        from scipy import sparse
        line = sparse.diags([-1, 2.001, -1], [-1, 0, 1], (60, 60))
        A, b = sparse.kronsum(line, line).tocsr(), np.random.default_rng(0).normal(size=3600)
        for method, most in (("jacobi", 0.25), ("cg", 0.25), ("bicgstab", 0.25), ("gmres", 2.5)):
            before = counter("copies").value
            result = linalg.solve(A, b, method=method, preconditioner=None, rtol=1e-9, maxiter=10**5,
                                  device="cuda")
            assert np.linalg.norm(A @ result.x - b) < 1e-9 * np.linalg.norm(b)
            assert counter("copies").value - before < most * result.iterations, method
    """)


# Each of the kernel's threads runs the given instructions, with its number in %r1 and an array's address in %rd1.
SMALL_KERNEL = """
    .visible .entry Kernel(.param .b64 array)
    {{
        .reg .pred %p<2>;
        .reg .b32 %r<2>;
        .reg .b64 %rd<2>;
        mov.b32 %r1, %tid.x;
        ld.param.b64 %rd1, [array];
        {instructions}
        ret;
    }}
"""


@pytest.mark.parametrize("instructions, status", [
    pytest.param("st.global.b32 [%rd1+12], %r1;\n bar.sync 0;", 0, id="sound"),
    pytest.param("st.global.b32 [%rd1+16], %r1;", 700, id="out of bounds"),
    pytest.param("st.global.b32 [%rd1+2], %r1;", 716, id="misaligned"),
    pytest.param("setp.eq.s32 %p1, %r1, 0;\n @%p1 bar.sync 0;", 719, id="a barrier for one thread"),
])
def test_the_stand_in_itself_notices_a_faulty_kernel(on_driver, instructions, status):
    """Two threads get an array of 16 bytes. The statuses are numbered as in CUDA."""
    ptx = SMALL_KERNEL.format(instructions=instructions).encode()
    on_driver(f"""
        context, module, array = (ctypes.c_void_p() for _ in range(3))
        assert driver.cuCtxCreate_v2(ctypes.byref(context), 0, 0) == 0
        assert driver.cuMemAlloc_v2(ctypes.byref(array), ctypes.c_size_t(16)) == 0
        assert driver.cuModuleLoadDataEx(ctypes.byref(module), {ptx!r}, 0, None, None) == 0
        size = ctypes.c_size_t(ctypes.sizeof(array))
        parameters = (ctypes.c_void_p * 5)(1, ctypes.addressof(array), 2, ctypes.addressof(size), 0)
        assert driver.cuLaunchKernel(module, 1, 1, 1, 2, 1, 1, 0, None, None, parameters) == 0
        assert driver.cuCtxSynchronize() == {status}
    """)
