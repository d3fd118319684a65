"""Each subject on each real or stand-in device, at sizes that the emulator is too slow for."""

import os

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import cKDTree

import motes
from motes import ensemble, linalg, meshfree, nbody, ode, orbits, threebody, vortex
from tests_py.helpers.equations import PENDULUMS, same_solutions
from tests_py.helpers.scenes import BRIEF, ENSEMBLES, GPUS, INTEGRATORS, coarse, same_fates

pytestmark = pytest.mark.numerical

DEVICES = [device for device in GPUS if device != "emulator"]
NO_DEVICE = pytest.param("absent", marks=pytest.mark.skip(
    reason="needs a CUDA or OpenCL device; test_cuda_stand_in.py and `tasks.py platforms pocl` each supply one"))
each_device = pytest.mark.parametrize("device", DEVICES or [NO_DEVICE])


@pytest.mark.quick
def test_each_kind_has_devices_with_names_or_a_reason():
    facts = motes.info()
    assert {name.partition(":")[0] for name in facts["gpus"]} == {"cuda", "opencl"}
    for name, text in facts["gpus"].items():
        assert (name in facts["devices"]) != text.startswith("none: ")
        if name not in facts["devices"]:
            with pytest.raises(motes.DeviceError) as refusal:
                threebody.divergence_map(resolution=1, device=name)
            assert text.removeprefix("none: ") in str(refusal.value)


@pytest.mark.skipif("MOTES_TEST_POCL" not in os.environ,
                    reason="needs PoCL, which is OpenCL on the CPU; run `tasks.py platforms pocl`")
def test_opencl_on_a_cpu_says_so_and_a_failed_build_gives_its_log(python):
    assert motes.info()["gpus"]["opencl:0"].endswith("(a CPU, not a GPU)")
    said = python("""
        import motes
        try:
            motes.threebody.divergence_map(resolution=1, device="opencl")
        except motes.DeviceError as error:
            print(error)
    """, POCL_EXTRA_BUILD_FLAGS="-Dfield_0=+")
    assert "CL_BUILD_PROGRAM_FAILURE" in said and "error: " in said


@coarse
@each_device
@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_maps(integrator, device):
    cpu, gpu = (threebody.divergence_map(resolution=20, integrator=integrator, device=each, **BRIEF).steps
                for each in ("cpu", device))
    assert len(np.unique(cpu)) > 5 and (cpu == gpu).mean() > 0.995


@each_device
@pytest.mark.parametrize("name, t_end", [("planets", 500), ("stars", 30)])
def test_ensembles(name, t_end, device):
    gpu, cpu = (ensemble.simulate(**{**ENSEMBLES[name], "t_end": t_end}, device=each) for each in (device, "cpu"))
    same_fates(gpu, cpu, 1e-4)


@each_device
@pytest.mark.parametrize("integrator", ["taylor", "dop853"])
def test_a_users_equations(integrator, device):
    gpu, cpu = (ode.simulate(**PENDULUMS, integrator=integrator, device=each) for each in (device, "cpu"))
    same_solutions(gpu, cpu, 1e-7)


@each_device
@pytest.mark.parametrize("method", [{}, dict(integrator="wisdom_holman", dt=0.3)], ids=["adaptive", "wisdom_holman"])
def test_escapes(method, device):
    """The outermost planet is bound in the first system, and leaves in the second."""
    masses = [1, 1e-3, 1e-4, 1e-3]
    x, v = orbits.to_state(masses, a=[[1, 2, 30], [1, 2, -30]], e=[[0, 0, 0.8], [0, 0, 1.2]], M=[0, 2, 0.1])
    gpu, cpu = (ensemble.simulate(x, v, masses, t_end=200, escape=20, device=each, **method)
                for each in (device, "cpu"))
    assert gpu.body.tolist() == [-1, 3]
    same_fates(gpu, cpu, 1e-6)


@each_device
@pytest.mark.parametrize("precision, error", [("double", 1e-13), ("single", 1e-6)])
@pytest.mark.parametrize("count", [3, 257, 1500])
def test_gravity(count, precision, error, device):
    random = np.random.default_rng(count)
    x, masses = random.normal(size=(count, 3)), random.random(count) * (np.arange(count) % 3 > 0)
    d = x - x[:, None]
    expected = (d * (masses / ((d * d).sum(axis=2) + np.eye(count)) ** 1.5)[..., None]).sum(axis=1)
    found = nbody.accelerations(x, masses, precision=precision, device=device)
    assert np.linalg.norm(found - expected) < error * np.linalg.norm(expected)


@coarse
@each_device
@pytest.mark.parametrize("integrator", ["leapfrog", "adaptive"])
def test_a_run_of_bodies(integrator, device):
    cpu, gpu = (nbody.plummer(20, seed=1).simulate(dt=0.01, steps=5, integrator=integrator, device=each)
                for each in ("cpu", device))
    np.testing.assert_allclose(gpu.positions, cpu.positions, atol=1e-10)


@each_device
@pytest.mark.parametrize("sources, targets", [(1_100_000, 3), (700, 900), (3, 1_100_000)])
def test_vortices(sources, targets, device):
    random = np.random.default_rng(sources)
    x, strengths, places = random.random((sources, 2)), random.random(sources), random.random((targets, 2))
    cpu, gpu = (vortex.velocities(x, strengths, targets=places, method="direct", core=0.01, device=each)
                for each in ("cpu", device))
    np.testing.assert_allclose(gpu, cpu, atol=1e-11 * np.abs(cpu).max())


@each_device
@pytest.mark.parametrize("method, preconditioner", [("jacobi", None), ("gradient_descent", None), ("cg", None),
                                                    ("cg", "jacobi"), ("bicgstab", "jacobi"), ("gmres", None)])
def test_linear_systems(method, preconditioner, device):
    line = sparse.diags([-1, np.linspace(2.1, 3, 30), -1], [-1, 0, 1], (30, 30))
    A, b = sparse.kronsum(line, line).tocsr(), np.random.default_rng(0).normal(size=900)
    cpu, gpu = (linalg.solve(A, b, method=method, preconditioner=preconditioner, rtol=1e-10, device=each)
                for each in ("cpu", device))
    np.testing.assert_allclose(gpu.x, spsolve(A, b), atol=1e-8)
    assert abs(gpu.iterations - cpu.iterations) <= 2
    np.testing.assert_allclose(gpu.residuals[:10], cpu.residuals[:10], rtol=1e-9)


@each_device
def test_neighbours_at_a_tie_and_a_poisson_problem(device):
    points = meshfree.box(0.1).points
    indices = meshfree.neighbors(points, 0.3, device=device)[1]
    np.testing.assert_array_equal(indices, np.concatenate(cKDTree(points).query_ball_point(points, 0.3)))
    cloud = meshfree.disc(0.1)
    bowl = (cloud.points**2).sum(axis=1)
    result = meshfree.solve_poisson(cloud, 4, meshfree.Robin(cloud.boundary, 1, 1, 3), device=device)
    np.testing.assert_allclose(result.u, bowl, atol=1e-7)
