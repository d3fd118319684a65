"""Vortex particles against plain sums and exact flows."""

from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import motes
from benchmarks import vortex_peers
from motes._cli import main
from motes.vortex import patch, simulate, two_patches, velocities
from tests_py.helpers.scenes import GPUS, Stop, coarse
from tests_py.helpers.vortices import difference, plain_sum, scattered

pytestmark = pytest.mark.numerical

METHODS = ["pic", "direct", "p3m"]


def turning(run, particle, centre=(0.5, 0.5)):
    z = (run.positions[:, particle] - centre) @ [1, 1j]
    return np.ptp(np.unwrap(np.angle(z))) * np.sign(np.angle(z[1] / z[0])) / run.times[-1], np.abs(z)


def test_a_lone_vortex_stays():
    run = simulate([[0.49, 0.24]], [1], grid=64, dt=3.5 / 64, t_end=10)
    assert np.abs(run.positions[-1] - run.positions[0]).max() < 1e-14


def test_a_tracer_circles_a_vortex():
    """The grid's 0.12% of the angular speed add up to 3% of the radius in these four turns."""
    with pytest.warns(motes.AccuracyWarning, match="off by about 3%.*grid is too coarse"):
        run = simulate([[0.5, 0.5], [0.5, 0.25]], [1, 0], grid=64, dt=3.5 / 64, t_end=10, save_every=1)
    speed, radii = turning(run, 1)
    assert speed == pytest.approx(8 / np.pi, rel=1.2e-3) and np.abs(radii - 0.25).max() < 2.5e-4


@pytest.mark.quick
@pytest.mark.parametrize("method, limit", [("pic", 2e-4), ("direct", 1e-6), ("p3m", 1e-6)])
def test_two_vortices_circle_each_other(method, limit):
    run = simulate([[0.5, 0.25], [0.5, 0.75]], [1, 1], grid=64, dt=3.5 / 64, t_end=10, save_every=1, method=method)
    assert turning(run, 0)[0] == pytest.approx(4 / np.pi, rel=limit)


@pytest.mark.long
@pytest.mark.quick
def test_two_patches_merge_and_keep_their_invariants():
    positions, circulations = two_patches()
    run = simulate(positions, circulations, dt=3.5 / 128, t_end=12.5, save_every=50)
    assert len(positions) == 5930 and (circulations == 256.0**-2).all() and run.circulation[-1] == 5930 / 256**2
    assert np.abs(run.centroid - 0.5).max() < 1e-15
    about_centre = run.angular_impulse - 0.5 * run.circulation
    assert abs(about_centre[-1] / about_centre[0] - 1) < 8e-5
    assert np.asarray(run.vorticity(0))[64, 64] < 0.3 and np.asarray(run.vorticity())[60:69, 60:69].mean() > 0.8
    np.testing.assert_allclose(run.positions[1], vortex_peers.simulate(positions, circulations, 128, 3.5 / 128, 50),
                               atol=1e-13)


@pytest.mark.quick
@coarse
@given(st.integers(1, 150), st.integers(1, 150), st.floats(0.3, 6), st.integers(0, 99))
def test_pic_is_the_plain_discrete_sum_on_any_grid(nx, ny, cells, seed):
    """Particles are on the corners, the edges and the grid's lines, and between."""
    random, low, size = np.random.default_rng(seed), np.array([-1, 2]), np.array([3, 0.7])
    h, core = size / [nx, ny], cells * (size / [nx, ny]).max()
    places = np.vstack([[[0, 0], [nx, ny], [0, ny]], random.random((5, 2)) * [nx, ny],
                        random.integers(0, [nx, ny], (3, 2))])
    circulations, corners = random.normal(size=len(places)), np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
    nodes = np.floor(places)[:, None] + corners
    weights = np.prod(1 - np.abs(nodes - places[:, None]), axis=2)

    def psi(at):
        distances = np.linalg.norm((at[:, :, None, None] - nodes) * h, axis=-1)
        return np.einsum("iajb,jb,j,ia->i", vortex_peers.stream(distances / core), weights, circulations, weights)

    expected = np.column_stack([psi(nodes - [0, 1]) - psi(nodes + [0, 1]), psi(nodes + [1, 0]) - psi(nodes - [1, 0])])
    found = velocities(np.minimum(low + places * h, low + size), circulations, grid=(nx, ny), domain=(-1, 2, 2, 2.7),
                       core=core)
    np.testing.assert_allclose(found * 2 * h[::-1], expected, atol=1e-12, rtol=0)


def test_a_gaussian_vortex_converges_at_second_order():
    grids, errors, d = np.array([32, 64, 128, 256]), [], scattered(400)[0] - 0.5
    square = (d**2).sum(axis=1, keepdims=True)
    exact = d[:, ::-1] * [-1, 1] * 0.01 / (2 * square) * -np.expm1(-square / 0.01)
    for grid in grids:
        particles = patch(lambda x, y: np.exp(-((x - 0.5) ** 2 + (y - 0.5) ** 2) / 0.01), 0.5 / grid, cutoff=1e-12)
        errors.append(difference(velocities(*particles, grid=grid, targets=d + 0.5), exact))
    assert -np.polyfit(np.log(grids), np.log(errors), 1)[0] == pytest.approx(2, abs=0.1)


@pytest.mark.long
@pytest.mark.parametrize("method, domain", [("pic", (0, 1, 0, 1)), ("pic", None), ("p3m", (0, 1, 0, 1))])
def test_a_kirchhoff_ellipse_turns_at_its_rate(method, domain):
    positions, circulations = patch(lambda x, y: np.hypot((x - 0.5) / 0.3, (y - 0.5) / 0.15) <= 1, 1 / 256)
    run = simulate(positions, circulations, dt=0.1, t_end=5, method=method, domain=domain, grid=128 if domain else 76)
    angle = np.angle((((run.positions[-1] - 0.5) @ [1, 1j]) ** 2).sum()) / 2
    assert angle / 5 == pytest.approx(0.3 * 0.15 / 0.45**2, rel=3e-3)


def test_rk4_has_its_order_and_runs_backwards():
    steps, options = np.array([10.5, 20.5, 40.5]), dict(method="direct", t_end=-1)
    exact = 0.5 + 0.25 * np.array([np.cos(-4 / np.pi), np.sin(-4 / np.pi)])
    errors = [difference(simulate([[0.75, 0.5], [0.25, 0.5]], [1, 1], dt=-1 / k, **options).positions[-1, 0], exact)
              for k in steps]
    assert -np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(4, abs=0.15)


@pytest.mark.quick
@pytest.mark.parametrize("device", ["cpu", *GPUS])
@pytest.mark.parametrize("n, core, scale", [(2, 0.01, 1), (17, 0.3, 1), (400, 0.05, 1e-40), (333, 0.02, 1e40)])
def test_direct_is_the_gradient_of_the_stream_function(device, n, core, scale):
    positions, circulations = scattered(n)
    circulations[2::3], targets = 0, np.vstack([positions[:2], scattered(19, 1)[0]])
    options = dict(method="direct", core=core * scale, device=device)
    for at, found in ((positions, velocities(scale * positions, circulations, **options)),
                      (targets, velocities(scale * positions, circulations, targets=scale * targets, **options))):
        assert difference(scale * found, plain_sum(at, positions, circulations, core)) < 1e-13


@pytest.mark.parametrize("device", GPUS)
def test_a_run_on_a_gpu(device):
    there, here = (simulate(*scattered(20), dt=1e-3, steps=5, method="direct", core=0.1, device=each)
                   for each in (device, "cpu"))
    np.testing.assert_allclose(there.positions, here.positions, atol=1e-14)


@pytest.mark.parametrize("tol", [1e-1, 1e-2, None, 1e-6, 1e-8, 1e-10])
def test_p3m_follows_its_tolerance(tol):
    particles = scattered(30_000)
    error = difference(velocities(*particles, method="p3m", tol=tol, core=1 / 128),
                       velocities(*particles, method="direct", core=1 / 128))
    assert (tol or 1e-4) / 300 < error <= (tol or 1e-4)


@pytest.mark.parametrize("name", ["patches", "sheet", "clumps", "outlier", "heap", "tracers", "wide core", "far away"])
def test_p3m_on_awkward_swarms(name):
    (p, circulations), options = scattered(20_000), dict(domain=None, core=0.002)
    if name == "patches":
        p, circulations = two_patches(1 / 512)
    elif name == "sheet":
        p[:, 1] = 0.5
    elif name == "clumps":
        p = 0.05 * p + np.arange(20_000)[:, None] % 3
    elif name in ("outlier", "heap"):
        p[:1 if name == "outlier" else 5000] = 1e9 if name == "outlier" else 0.3
    elif name == "tracers":
        circulations[::2], options["targets"] = 0, 3 * scattered(30_000, 1)[0] - 1
    else:
        p, options["core"] = (p, 0.1) if name == "wide core" else (p + 1e7, 0.002)
    assert difference(*(velocities(p, circulations, method=method, **options) for method in ("p3m", "direct"))) < 1e-4


@coarse
@pytest.mark.parametrize("method", METHODS)
def test_threads_and_saving_change_no_bit(method):
    p, circulations = scattered(9000 if method == "direct" else 40_000)
    runs = [simulate(p, circulations, dt=1e-5, steps=2, method=method, domain=None, threads=threads, save_every=every)
            for threads, every in ((1, None), (2, 1), (7, None))]
    assert len({run.positions[-1].tobytes() for run in runs}) == 1


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("domain", [(0, 1, 0, 1), None])
def test_few_or_no_particles(method, domain):
    options = dict(method=method, domain=domain)
    assert velocities([], [], **options).shape == velocities([[0, 0]], [1], targets=[], **options).shape == (0, 2)
    assert velocities([], [], targets=[1, 1], **options).tolist() == [0, 0]
    assert np.abs(velocities([[1, 1]] * 2, [1, 2], **options)).max() < 1e-12
    assert simulate([[0.5, 0.5]], [0], dt=1, steps=3, **options).centroid.tolist() == [[0.5, 0.5]] * 2
    assert simulate([], [], dt=1, steps=3, **options).vorticity().values.max() == 0


@pytest.mark.parametrize("method", METHODS)
def test_a_fitted_grid_follows_a_dipole_and_a_parting(method):
    run = simulate([[5, 7.1], [5, 6.9]], [1, -1], dt=0.5, t_end=200, domain=None, grid=64, method=method)
    assert run.centroid[-1] == pytest.approx([5 + 200 / (2 * np.pi * 0.2), 7], rel=1e-3)
    apart = simulate([[1, 0.1], [1, -0.1], [-1, 0.1], [-1, -0.1]], [1, -1, -1, 1], dt=0.1, t_end=15, domain=None,
                     method=method)
    assert apart.positions[-1, 0, 0] == pytest.approx(1 + 15 / (2 * np.pi * 0.2), rel=0.03)


@pytest.mark.parametrize("method", ["pic", "p3m"])
@pytest.mark.parametrize("steps", [100, 63])
def test_leaving_a_fixed_domain_is_an_error_that_keeps_the_run(method, steps):
    with pytest.raises(motes.SimulationError, match=r"step 63, after t = 0.62: particle 1 is outside") as caught:
        simulate([[0.1, 0.1], [0.5, 0.6], [0.499, 0.4]], [0, 1, -1], dt=0.01, steps=steps, save_every=25, method=method)
    assert caught.value.partial.times == pytest.approx([0, 0.25, 0.5, 0.62])
    assert 0.99 < caught.value.partial.positions[-1, 1, 0] <= 1


@pytest.mark.parametrize("change, error, message", [
    (dict(positions=[[0.5, 0.5], [0.5, 1.5]]), ValueError, r"particle 1 is outside the domain, at \(0.5, 1.5\)"),
    (dict(targets=[[0, 0], [-1, 0]]), ValueError, "target 1 is outside"),
    (dict(positions=np.zeros((2, 3))), ValueError, "positions"), (dict(circulations=[1]), ValueError, "circulations"),
    (dict(circulations=[1, np.nan]), ValueError, r"circulations\[1\]"), (dict(grid=0), ValueError, "grid"),
    (dict(grid=(1, 2, 3)), ValueError, "grid"), (dict(grid=2.5), TypeError, "grid"),
    (dict(grid=65536), MemoryError, "GB"),
    (dict(domain=(1, 0, 0, 1)), ValueError, "domain"), (dict(core=0), ValueError, "core"),
    (dict(tol=1e-3), ValueError, "tol must be left out"), (dict(method="p3m", tol=1e-15), ValueError, "tol"),
    (dict(method="fmm"), ValueError, "method"), (dict(device="emulator"), motes.DeviceError, "CPU only"),
    (dict(circulations=[1e308, 1e308], core=1e-9), ValueError, "overflow"),
    (dict(positions=[[0, 0], [1e300, 0]], method="direct"), ValueError, "cores apart"),
])
def test_bad_arguments_are_named(change, error, message):
    with pytest.raises(error, match=message):
        velocities(**{"positions": [[0.5, 0.5], [0.51, 0.5]], "circulations": [1, 1], **change})


@pytest.mark.parametrize("method", METHODS)
def test_an_endless_run_can_be_stopped(method):
    def stop(fraction):
        if fraction > 0:
            raise Stop

    with pytest.raises(Stop):
        simulate(*two_patches(), dt=1e-9, steps=10**12, method=method, progress=stop)


def test_the_vorticity_sums_to_the_circulation_on_square_cells():
    run = simulate([[0, 0], [3, 1], [1.25, 0.5]], [1, 2, 4], dt=1, steps=0, domain=(0, 3, 0, 1), grid=6)
    field = run.vorticity()
    assert field.x.tolist() == [0, 0.5, 1, 1.5, 2, 2.5, 3] and field.y.tolist() == [0, 0.5, 1]
    np.testing.assert_allclose(field.values / 4, [[1, 0, 0, 0, 0, 0, 0], [0, 0, 2, 2, 0, 0, 0], [0, 0, 0, 0, 0, 0, 2]])
    assert np.array_equal(field.plot().collections[0].get_array().ravel(), field.values.ravel())


@coarse
def test_files_pictures_and_the_demo(tmp_path):
    run = simulate(*two_patches(1 / 40), dt=0.5, steps=4, save_every=2, grid=(20, 24), domain=None)
    run.save(tmp_path / "run.npz")
    copy = motes.load(tmp_path / "run.npz")
    assert np.array_equal(simulate(copy.positions[0], copy.circulations, **copy.settings).positions, run.positions)
    assert np.array_equal(copy.velocities(state=0), velocities(*two_patches(1 / 40), grid=(20, 24), domain=None))
    assert np.array_equal(run.plot().lines[0].get_xydata(), run.positions[-1])
    last = ElementTree.parse(run.to_vtk(tmp_path / "run")).findall("Collection/DataSet")[-1].get("file")
    mesh = meshio.read(tmp_path / last)
    assert np.array_equal(mesh.points[:, :2], run.positions[-1])
    assert np.array_equal(mesh.point_data["circulation"], run.circulations)
    assert main(["demo", "vortex", "--grid", "16", "--t-end", "0.1", "-o", str(tmp_path / "v.gif")]) == 0
    assert Image.open(tmp_path / "v.gif").n_frames == 5


@pytest.mark.parametrize("distance", [1e-6, 1e6])
def test_a_lone_vortex_takes_its_fitted_grid_from_the_targets(distance):
    found = velocities([[0, 0]], [2 * np.pi], targets=[distance, 0], domain=None)
    assert found * distance == pytest.approx([0, 1], abs=1e-3)


@pytest.mark.parametrize("spacing", [0.004, 0.007, 0.011, 0.02])
def test_a_smooth_patch_has_a_smooth_vorticity(spacing):
    def gaussian(x, y):
        return np.exp(-((x - 0.5) ** 2 + (y - 0.5) ** 2) / 0.01) / (0.01 * np.pi)

    field = simulate(*patch(gaussian, spacing=spacing), dt=1e-3, steps=0).vorticity()
    assert abs(field.values - gaussian(field.x, field.y[:, None])).max() < 0.05 * 31.8
    assert field.values.sum() * np.diff(field.x)[0] * np.diff(field.y)[0] == pytest.approx(1, abs=2e-3)
