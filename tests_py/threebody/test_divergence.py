"""The counts are right."""

import numpy as np
import pytest
from hypothesis import given, strategies as st

import motes
from motes.threebody import System, divergence_map, divergence_times
from tests_py.helpers.references import CLASSIC, grid_points, torch_counts
from tests_py.helpers.scenes import BRIEF, GPUS, reference, INTEGRATORS, ORDERS, PYTHAGOREAN, SUN_EARTH_MOON

pytestmark = pytest.mark.numerical

AXES = [f"{v}{c}{body}" for v in ("", "v") for body in "123" for c in "xyz"] + ["m1", "m2", "m3"]


def assert_matches_torch(scene, resolution, extent, **settings):
    result = divergence_map(System(**scene), resolution=resolution, extent=extent, check=False, **settings)
    counts, failed = torch_counts(grid_points(*resolution, extent), scene, **settings)
    assert len(np.unique(counts)) > 10, "the scene must tell right from wrong"
    assert result.steps.shape == resolution[::-1]
    assert np.mean(result.steps.ravel() == counts) >= 0.995
    assert np.array_equal(result.failed.ravel(), failed)


@pytest.mark.long
def test_classic_scene_matches_torch():
    assert_matches_torch(CLASSIC, (17, 13), (-20, 20, -20, 20))


@pytest.mark.quick
@pytest.mark.parametrize("scene, extent, settings", [
    (PYTHAGOREAN, (-1, 1, -1, 1), dict(axes=("vx1", "vy2"), steps=3000, dt=2e-3, threshold=0.01)),
    (SUN_EARTH_MOON, (1.501e11, 1.509e11, 3e4, 3.1e4), dict(axes=("x1", "vy1"), steps=2000, dt=600, shift=1e3,
                                                            threshold=2e4)),
    ({**CLASSIC, "masses": [0, 20, 30]}, (9, -11, 12, -7), BRIEF),
    ({**CLASSIC, "masses": [10, 0, 30]}, (0, 40, 0, 80), dict(BRIEF, axes=("m1", "m3"))),
    (CLASSIC, (-9, 9, -9, 9), dict(BRIEF, shift=-0.03)),
], ids=["pythagorean", "SI units", "tracer, reversed extent", "masses from zero", "negative shift"])
def test_other_scenes_match_torch(scene, extent, settings):
    assert_matches_torch(scene, (23, 11), extent, **settings)


@pytest.mark.parametrize("index", range(len(AXES)), ids=AXES)
def test_every_axis_matches_torch(index):
    scene = {**CLASSIC, "positions": [[-3, 1, -6], [0, -1, 0.5], [6, 7, 5]]}
    assert_matches_torch(scene, (9, 7), (0.5, 19, 0.25, 60), axes=(AXES[index], AXES[index - 8]), **BRIEF)


@pytest.mark.long
@pytest.mark.parametrize("integrator", ORDERS)
def test_every_fixed_step_integrator_matches_torch(integrator):
    assert_matches_torch(CLASSIC, (23, 11), (-9, 9, -9, 9), integrator=integrator, **BRIEF)
    assert_matches_torch(CLASSIC, (15, 14), (-9, 9, -9, 9), integrator=integrator, steps=2000, dt=0.01)


@pytest.mark.parametrize("steps", range(6))
@pytest.mark.parametrize("integrator", ORDERS)
def test_twins_are_watched_during_the_first_steps(integrator, steps):
    settings = dict(integrator=integrator, axes=("x1", "z1"), steps=steps, dt=0.05, shift=0.05, threshold=0.09)
    points = np.random.default_rng(2).uniform(-6, 6, (200, 2))
    counts, _ = torch_counts(points, **settings)
    assert len(np.unique(counts)) >= steps - 1
    assert np.array_equal(divergence_times(points, **settings).steps, counts)


def test_classic_map_matches_the_published_program():
    assert np.mean(divergence_map(resolution=32).steps == np.loadtxt(reference("classic_32x32.txt"))) >= 0.995


@pytest.mark.long
@pytest.mark.parametrize("switch, simd", [("AVX512", "AVX2"), ("AVX2", "SSE"), ("AVX", "SSE")])
def test_narrower_vectors_give_the_same_counts(python, switch, simd):
    if motes.info()["simd"] not in ("AVX-512", "AVX2"):
        pytest.skip("needs more than one vector width; run the tests on an x86-64 CPU with AVX2")
    printed = python("""
        import motes
        print(motes.info()["simd"], motes.threebody.divergence_map(resolution=24).steps.sum())
    """, **{f"DOTNET_Enable{switch}": "0"})
    assert printed == f"{simd} {divergence_map(resolution=24).steps.sum()}"


@pytest.mark.quick
@pytest.mark.parametrize("device", GPUS)
def test_gpu_kernel_agrees_with_the_cpu(device):
    on_gpu = divergence_map(resolution=(19, 11), device=device)
    assert np.mean(on_gpu.steps == divergence_map(resolution=(19, 11)).steps) >= 0.995


@pytest.mark.parametrize("devices", [["emulator", "emulator"], ["emulator", "cpu"], ("cpu", *GPUS, "emulator:1")])
@pytest.mark.parametrize("resolution", [(1, 1), (7, 5), (53, 41)])
def test_several_devices_share_a_map(devices, resolution):
    shared = divergence_map(resolution=resolution, device=devices, **BRIEF)
    assert np.array_equal(shared.steps, divergence_map(resolution=resolution, **BRIEF).steps)


def test_a_map_is_its_points():
    result = divergence_map(resolution=(7, 5), extent=(-3, 11, 0.1, 0.7), **BRIEF)
    points = grid_points(7, 5, (-3, 11, 0.1, 0.7))
    assert np.array_equal(result.x, points[:7, 0]) and np.array_equal(result.y, points[::7, 1])
    assert np.array_equal(result.steps.ravel(), divergence_times(points, **BRIEF).steps)


POINTS = np.random.default_rng(1).uniform(-12, 12, (33, 2))


@pytest.mark.parametrize("size", range(34))
@given(order=st.permutations(range(33)), threads=st.integers(1, 9))
def test_counts_depend_on_neither_batch_nor_order_nor_threads(size, order, threads):
    chosen = order[:size]
    expected = divergence_times(POINTS, threads=1, check=False, **BRIEF).steps[chosen]
    assert np.array_equal(divergence_times(POINTS[chosen], threads=threads, check=False, **BRIEF).steps, expected)


@given(length=st.integers(-200, 200), time=st.integers(-100, 100), integrator=st.sampled_from(INTEGRATORS),
       precision=st.sampled_from(["double", "single", "mixed"]))
def test_counts_do_not_depend_on_units(length, time, integrator, precision):
    method = dict(integrator=integrator, precision=precision, check=False)
    metre, second = 2.0**length, 2.0**time
    classic = System()
    scaled = System(classic.masses, classic.positions * metre, classic.velocities * metre / second,
                    classic.G * metre**3 / second**2)
    result = divergence_times(POINTS * metre, scaled, steps=500, dt=0.01 * second, shift=0.05 * metre,
                              threshold=0.12 * metre, **method)
    assert np.array_equal(result.steps, divergence_times(POINTS, **BRIEF, **method).steps)


@pytest.mark.parametrize("device", ["cpu", *GPUS])
@pytest.mark.parametrize("axes, scene", [
    (("x1", "z1"), CLASSIC),
    (("x3", "y3"), {**CLASSIC, "positions": [[0, 0, -11], [0, 0, 0], [1, 1, 0]]}),
], ids=["bodies 1 and 2", "bodies 2 and 3"])
def test_bodies_on_one_spot_fail_and_harm_no_neighbour(axes, scene, device):
    result = divergence_map(System(**scene), resolution=8, axes=axes, device=device, check=False, **BRIEF)
    counts, failed = torch_counts(grid_points(8, 8), scene, axes, **BRIEF)
    assert np.argwhere(result.failed).tolist() == [[4, 4]]
    assert np.array_equal(result.failed.ravel(), failed) and np.array_equal(result.steps.ravel(), counts)


@pytest.mark.parametrize("steps", range(8))
def test_a_collision_in_flight_is_seen_whichever_step_is_last(steps):
    scene = dict(masses=[1, 1, 1], positions=[[0, 0, 0], [3, 0, 0], [0, 9, 0]], G=0,
                 velocities=[[1, 0, 0], [0, 0, 0], [0, 0, 0]])
    result = divergence_times([[0, 0]], System(**scene), steps=steps, dt=1, check=False)
    assert (result.steps[0], result.failed[0]) == (min(steps, 4), steps >= 4)


@pytest.mark.quick
@pytest.mark.parametrize("integrator", INTEGRATORS)
@pytest.mark.parametrize("settings, count", [
    (dict(shift=0), 50_000), (dict(shift=0.29), 0), (dict(shift=0.28, steps=1), 1), (dict(steps=0), 0),
    (dict(system=System(masses=[0, 0, 0]), steps=99), 99), (dict(system=System(velocities=[[0] * 3] * 3, G=0)), 50_000),
])
def test_edges_of_the_counting_rule(integrator, settings, count):
    result = divergence_map(resolution=4, integrator=integrator, **settings)
    assert (result.steps == count).all() and not result.failed.any()


@pytest.mark.filterwarnings("ignore::motes.PrecisionWarning")
def test_a_distant_body_does_not_merge_the_other_two():
    result = divergence_times([[1e30, 0], [0, -1e18]], steps=1000)
    assert result.steps.tolist() == [1000, 1000] and not result.failed.any()
