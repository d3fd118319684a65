"""Any array-like is taken, and bad input is refused by name."""

from fractions import Fraction

import numpy as np
import pytest
import torch

import motes
from motes import _memory
from motes.threebody import System, divergence_map, divergence_times
from tests_py.helpers.scenes import BRIEF

pytestmark = [pytest.mark.input_and_files, pytest.mark.quick]

POINTS = np.array([[1.0, 2], [-3, 4], [5, -6], [0, 3]])


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


@pytest.mark.parametrize("convert", [
    np.ndarray.tolist, read_only, np.asfortranarray, torch.from_numpy, np.ma.array,
    lambda a: torch.tensor(a, requires_grad=True), lambda a: np.repeat(a, 2, axis=1)[:, ::2],
    lambda a: a[::-1].copy()[::-1], lambda a: [[Fraction(x) for x in row] for row in a],
    *(lambda a, dtype=dtype: a.astype(dtype) for dtype in (">f8", "f4", "f2", "i1", ">i8", np.longdouble)),
])
def test_any_array_like_gives_the_same_counts(convert):
    assert np.array_equal(divergence_times(convert(POINTS), **BRIEF).steps, divergence_times(POINTS, **BRIEF).steps)


def test_inputs_are_neither_changed_nor_shared():
    points, masses = POINTS.copy(), np.array([10.0, 20, 30])
    system = System(masses=masses)
    result = divergence_times(points, system, **BRIEF)
    assert np.array_equal(points, POINTS)
    points[:], masses[:] = 0, 0
    assert np.array_equal(result.points, POINTS) and system == System()


def test_no_points_and_numpy_scalars():
    assert divergence_times([]).steps.shape == (0,)
    result = divergence_map(resolution=np.array([3, 2]), steps=1e2, dt=np.float32(0.5), threads=np.int8(1))
    assert result.steps.shape == (2, 3) and result.settings["steps"] == 100


@pytest.mark.parametrize("error, name, values", [
    (ValueError, "resolution", [0, -3, (3, 0), (1, 2, 3), (), 2**31]),
    (TypeError, "resolution", [2.5, "300", None, True, (2, None), float("nan")]),
    (ValueError, "extent", [(0, 1), (0, 1, 0, np.nan), (0, np.inf, 0, 1), (-1e308, 1e308, 0, 1), 5, [10**400] * 4]),
    (TypeError, "extent", ["abcd", None, (0, 1j, 0, 1)]),
    (ValueError, "axes", [("x1", "x1"), ("x1", "x4"), ("x1",), ("x1", "y1", "z1")]),
    (TypeError, "axes", ["x1", None, (0, 1), {"x1", "y1"}]),
    (ValueError, "steps", [-1, 2**31, 1e30]),
    (TypeError, "steps", [1.5, "5", None, [5]]),
    (ValueError, "dt", [0, -1e-3, np.nan, np.inf, 10**400, 1e308]),
    (TypeError, "dt", ["0.1", None, 1j, np.complex128(1), [0.1], np.array([0.1])]),
    (ValueError, "shift", [np.nan]),
    (ValueError, "threshold", [0, -1, np.inf]),
    (ValueError, "integrator", ["verlet", "Euler"]),
    (ValueError, "precision", ["half"]),
    (ValueError, "device", ["gpu", "cuda:", "cuda:x", "cuda:-1", "", "cpu\0", [], ["cpu", "gpu"], "cpu,cpu"]),
    (TypeError, "device", [0, None, ["cpu", 1]]),
    (ValueError, "tol", [1e-9]),
    (TypeError, "executor", ["tcp://127.0.0.1:8786", 2]),
    (TypeError, "checkpoint", [True, 3]),
    (ValueError, "threads", [0, -1]),
    (TypeError, "threads", [1.5, "2"]),
    (TypeError, "progress", ["yes", 1]),
    (TypeError, "system", [None, 300, {}]),
])
def test_bad_keywords_are_named(error, name, values):
    for value in values:
        with pytest.raises(error, match=rf"\b{name}\b.* must "):
            divergence_map(**{"resolution": 2, name: value})


@pytest.mark.parametrize("call, error, message", [
    (lambda: divergence_times([1, 2, 3]), ValueError, r"points must have shape \(n, 2\) or \(2,\), got \(3,\)"),
    (lambda: divergence_times([[1, 2], [3]]), ValueError, "points must"),
    (lambda: divergence_times([[1, 2], [3, np.nan]]), ValueError, r"points\[1, 1\] is nan"),
    (lambda: divergence_times([["1", "2"]]), TypeError, "points must be real"),
    (lambda: divergence_times(POINTS + 0j), TypeError, "points must be real"),
    (lambda: divergence_times(np.ma.masked_less(POINTS, 0)), ValueError, "points must have no masked"),
    (lambda: divergence_times(POINTS, axes=("x1", "m2")), ValueError, "points .* mass axis 'm2', got -6"),
    (lambda: divergence_map(axes=("m1", "y1")), ValueError, "extent .* mass axis 'm1', got -20"),
    (lambda: System(masses=[1, -2, 3]), ValueError, r"masses\[1\] is -2"),
    (lambda: System(positions=np.zeros((3, 4))), ValueError, r"positions must have shape \(3, 3\) or \(3, 2\)"),
    (lambda: System(positions=np.zeros((3, 2))), ValueError, r"velocities must have shape \(3, 2\)"),
    (lambda: divergence_map(integrator="adaptive", tol=0), ValueError, "tol must be from 1e-16"),
    (lambda: divergence_map(device=["cpu", "cuda:99"]), motes.DeviceError, "cuda:99"),
    (lambda: System(G=-1), ValueError, "G must"),
])
def test_bad_arrays_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("device", ["cuda:99", "opencl:99", "cpu:1"])
def test_an_absent_device_is_no_silent_fallback(device):
    with pytest.raises(motes.DeviceError, match=f"'{device}' is not available.*cpu"):
        divergence_map(resolution=2, device=device)


def test_requests_too_large_for_memory_are_refused():
    with pytest.raises(motes.TooLargeError, match="resolution 10000000 x 10000000 needs 500,000.00 GB"):
        divergence_map(resolution=10**7)
    with pytest.raises(MemoryError, match="points"):
        divergence_times(np.broadcast_to(0.0, (10**13, 2)))


@pytest.mark.parametrize("files, room", [
    ({"proc/self/cgroup": "0::/job/step\n", "sys/fs/cgroup/job/step/memory.max": "max\n",
      "sys/fs/cgroup/job/memory.max": "1000\n",
      "sys/fs/cgroup/job/memory.stat": "anon_thp 7\nanon 300\nfile 600\n"}, [700]),
    ({"proc/self/cgroup": "5:cpu:/\n4:memory:/box\n", "sys/fs/cgroup/memory/memory.limit_in_bytes": "500\n"}, [500]),
    ({}, []),
])
def test_container_limits_count(tmp_path, files, room):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert list(_memory._free_in_cgroup(tmp_path)) == room
