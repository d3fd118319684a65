"""Accelerations and energies against sums in extended precision, by all pairs and by the tree."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motes
from motes.nbody import accelerations, colliding_galaxies, energy, plummer
from tests_py.helpers.gravity import exact, rms
from tests_py.helpers.scenes import GPUS, Stop

pytestmark = pytest.mark.numerical

LIMITS = {"double": 1e-14, "single": 1e-5}


def scene(name, n=1500):
    p, _, m = plummer(n, seed=1)
    galaxies = colliding_galaxies(n)
    far = np.where(np.arange(n) % 2, 1e5, 0)[:, None]
    return {
        "plummer": (p, m, {}),
        "SI units": (galaxies.positions, galaxies.masses, dict(G=galaxies.G, softening=galaxies.softening)),
        "SI units, far away": (galaxies.positions + 1e27, galaxies.masses, dict(G=galaxies.G)),
        "far from the origin": (p + [1e9, -3e8, 7], m, {}),
        "atoms": (p * 1e-10, m * 1e-24, dict(G=6.7e-11)),
        "two clusters far apart": (p + far, m, {}),
        "close binaries": (np.r_[p[:n // 2], p[:n // 2] + 1e-6], m, {}),
        "an outlier first": (np.r_[[[1e9, 0, 0]], p[1:]], m, {}),
        "tracers": (p, m * (np.arange(n) % 7 == 3), {}),
        "a plane": (p[:, :2], m, {}),
        "a line": (np.outer(np.sort(p[:, 0]), [1, 2, 3]), m, dict(softening=0.01)),
    }[name]


SCENES = ["plummer", "SI units", "SI units, far away", "far from the origin", "atoms", "two clusters far apart",
          "close binaries", "an outlier first", "tracers", "a plane", "a line"]


@pytest.mark.parametrize("name", SCENES)
def test_every_method_meets_its_accuracy(name):
    p, m, law = scene(name)
    pulls, depths = exact(p, m, **law)
    v = np.random.default_rng(0).normal(size=p.shape) * np.sqrt(float(np.median(-depths))) / 9
    total = float((m * (depths + (v**2).sum(axis=1))).sum() / 2)
    for precision, limit in LIMITS.items():
        assert rms(accelerations(p, m, precision=precision, **law), pulls) <= limit
        assert energy(p, v, m, precision=precision, **law) == pytest.approx(total, rel=limit, abs=0)
        assert rms(accelerations(p, m, precision=precision, method="tree", theta=0, **law), pulls) <= limit
        assert np.median(np.linalg.norm(accelerations(p, m, precision=precision, method="tree", **law) - pulls, axis=1)
                         / np.linalg.norm(pulls, axis=1)) <= 1e-3
        assert energy(p, v, m, precision=precision, method="tree", **law) == pytest.approx(total, rel=3e-4, abs=0)


@pytest.mark.parametrize("precision", LIMITS)
def test_accuracy_holds_for_many_bodies(precision):
    p, _, m = plummer(40_000)
    rows = slice(None, None, 401)
    assert rms(accelerations(p, m, precision=precision)[rows], exact(p, m, rows=rows)[0]) <= LIMITS[precision]


@pytest.mark.quick
@pytest.mark.parametrize("device", GPUS)
@pytest.mark.parametrize("precision", LIMITS)
@pytest.mark.parametrize("name, n", [("plummer", 2), ("plummer", 17), ("tracers", 101), ("SI units, far away", 350),
                                     ("two clusters far apart", 64)])
def test_the_gpu_kernel(device, precision, name, n):
    p, m, law = scene(name, max(n, 4))
    pulls, depths = exact(p[:n], m[:n], **law)
    assert rms(accelerations(p[:n], m[:n], device=device, precision=precision, **law), pulls) <= LIMITS[precision]
    assert energy(p[:n], 0 * p[:n], m[:n], device=device, precision=precision, **law) == pytest.approx(
        float(m[:n] @ depths / 2), rel=LIMITS[precision])


@pytest.mark.parametrize("options", [{}, dict(method="tree"), dict(device="emulator")])
def test_no_bodies_one_body_and_no_mass(options):
    assert accelerations([], [], **options).shape == (0, 3) and energy([], [], [], **options) == 0
    assert accelerations([[1, 2]], [3], **options).tolist() == [[0, 0]]
    assert energy([[1, 2]], [[3, 4]], [2], **options) == 25
    assert not accelerations(np.zeros((50, 3)), np.zeros(50), **options).any()
    assert energy(np.zeros((50, 3)), np.ones((50, 3)), np.ones(50), G=0, **options) == 75


@pytest.mark.quick
@pytest.mark.parametrize("method", ["direct", "tree"])
@pytest.mark.parametrize("precision", LIMITS)
def test_threads_change_no_bit(method, precision):
    p, v, m = plummer(9001)
    m[::5] = 0
    runs = [(accelerations(p, m, method=method, precision=precision, threads=threads).tobytes(),
             energy(p, v, m, method=method, precision=precision, threads=threads)) for threads in (1, 2, 2, 3, 16)]
    assert len(set(runs)) == 1


@pytest.mark.parametrize("method", ["direct", "tree"])
def test_a_million_tracers_on_one_spot_feel_only_the_masses(method):
    """All their pairs would take minutes."""
    p, m = np.zeros((10**6, 3)), np.zeros(10**6)
    p[7], m[7] = (2, 0, 0), 8
    np.testing.assert_allclose(np.delete(accelerations(p, m, method=method), 7, axis=0) - [2, 0, 0], 0, atol=1e-6)


@pytest.mark.quick
@given(st.integers(2, 400), st.integers(0, 99), st.sampled_from([0, 0.05]))
def test_momentum_is_conserved_and_order_does_not_matter(n, seed, softening):
    random = np.random.default_rng(seed)
    p, m, order = random.normal(size=(n, 3)), random.random(n), random.permutation(n)
    a = accelerations(p, m, softening=softening)
    assert np.abs(m @ a).max() <= 1e-14 * (m @ np.abs(a)).max()
    assert rms(accelerations(p[order], m[order], softening=softening), a[order]) < 1e-14


@pytest.mark.parametrize("n", [300, 3000, 30_000])
@pytest.mark.parametrize("softening", [0, 0.05])
def test_the_trees_default_error(n, softening):
    p, _, m = plummer(n, seed=n)
    assert 0 < rms(accelerations(p, m, softening=softening, method="tree"),
                   accelerations(p, m, softening=softening)) <= 1e-3


@pytest.mark.long
@pytest.mark.parametrize("softening", [0, 0.5])
def test_the_trees_error_falls_like_that_of_quadrupoles(softening):
    p, _, m = plummer(30_000)
    thetas, direct = [1, 0.6, 0.4, 0.25, 0.15], accelerations(p, m, softening=softening)
    errors = [rms(accelerations(p, m, softening=softening, method="tree", theta=theta), direct) for theta in thetas]
    assert (np.diff(errors) < 0).all() and np.polyfit(np.log(thetas), np.log(errors), 1)[0] > 3


@pytest.mark.quick
@pytest.mark.parametrize("name", ["coincident", "outlier", "geometric", "massless half", "faint"])
def test_the_tree_survives(name):
    p, v, m = plummer(6000)
    softening = 0.01 * (name in ("coincident", "geometric"))
    if name == "coincident":
        p[:4000] = p[0]
    elif name == "outlier":
        p[100] = 1e18
    elif name == "geometric":
        p += [0, 1, 0]  # At the centre the net force would vanish, and with it the scale of the error.
        p[:1000] = np.outer(0.5 ** np.arange(1000), [1, 0, 0])
    else:
        m[p[:, 0] > 0] *= 0 if name == "massless half" else 1e-60
    assert rms(accelerations(p, m, softening=softening, method="tree"), accelerations(p, m, softening=softening)) < 2e-3
    assert energy(p, 0 * v, m, softening=softening, method="tree") == pytest.approx(
        energy(p, 0 * v, m, softening=softening), rel=1e-4)


def test_the_tree_takes_a_softened_heap_as_one_body():
    p = np.r_[np.zeros((500_000, 3)), [[3, 0, 0]]]
    a = accelerations(p, np.ones(len(p)), softening=4, method="tree")
    np.testing.assert_allclose(a[[0, 12345, -1], 0], np.array([3, 3, -3 * 500_000]) / 125, rtol=1e-6)


@pytest.mark.parametrize("n, options", [(9, {}), (900, {}), (900, dict(precision="single")), (900, dict(method="tree")),
                                        (20, dict(device="emulator"))])
def test_bodies_on_one_spot_are_named(n, options):
    p, v, m = plummer(n)
    m[0], p[n - 2] = 0, p[3]
    for call in (lambda: accelerations(p, m, **options), lambda: energy(p, v, m, **options),
                 lambda: motes.nbody.simulate(p, v, m, dt=1e-3, steps=5, **options),
                 lambda: motes.nbody.simulate(p, v, m, dt=1e-3, steps=5, integrator="rk4", **options),
                 lambda: motes.nbody.simulate(p, v, m, dt=1e-3, steps=5, integrator="adaptive", **options)):
        with pytest.raises(ValueError, match=f"bodies 3 and {n - 2} are on one spot.*softening"):
            call()
    m[3] = 0
    with pytest.raises(ValueError, match=f"bodies 3 and {n - 2} are on one spot"):
        accelerations(p, m, **options)
    m[n - 2] = 0
    assert np.isfinite(accelerations(p, m, **options)).all()


@pytest.mark.parametrize("change, error, message", [
    (dict(positions=[[0, 0, 0], [1, np.nan, 0]]), ValueError, r"positions\[1, 1\] is nan"),
    (dict(positions=np.zeros((2, 4))), ValueError, r"positions must have shape \(n, 3\) or \(n, 2\)"),
    (dict(masses=[1, -2]), ValueError, r"masses\[1\] is -2"),
    (dict(masses=[1, 2, 3]), ValueError, r"masses must have shape \(2,\) or \(\), got \(3,\)"),
    (dict(masses=[1j, 2]), TypeError, "masses"),
    (dict(velocities=np.zeros((2, 2))), ValueError, r"velocities must have shape \(2, 3\)"),
    (dict(softening=-1), ValueError, "softening"),
    (dict(G=np.inf), ValueError, "G must"),
    (dict(method="pm"), ValueError, "method"),
    (dict(theta=0.5), ValueError, "theta must be left out"),
    (dict(method="tree", theta=1.5), ValueError, "theta"),
    (dict(precision="mixed"), ValueError, "precision"),
    (dict(method="tree", device="emulator"), motes.DeviceError, "tree runs on the CPU"),
    (dict(device=["cpu", "emulator"]), motes.DeviceError, "only maps"),
    (dict(device="cuda:99"), motes.DeviceError, "not available"),
    (dict(masses=[1e300, 1e300], G=1e300), ValueError, "units"),
    (dict(velocities=np.full((2, 3), 1e200)), ValueError, "overflows"),
])
def test_bad_arguments_are_named(change, error, message):
    with pytest.raises(error, match=message):
        energy(**{"positions": np.eye(3)[:2], "velocities": np.eye(3)[:2], "masses": [1, 2], **change})


@pytest.mark.parametrize("options", [{}, dict(method="tree", theta=0), dict(device="emulator")])
def test_one_long_sum_can_be_stopped(options):
    def stop(fraction):
        if fraction > 0:
            raise Stop(fraction)

    p, _, m = plummer(3000 if "device" in options else 400_000)
    with pytest.raises(Stop) as stopped:
        accelerations(p, m, progress=stop, **options)
    assert stopped.value.args[0] < 0.5


@pytest.mark.long
@pytest.mark.parametrize("twins", [1, 300_000])
def test_a_large_tree_refuses_bodies_on_one_spot_without_summing_all_pairs(twins):
    p, v, m = plummer(600_000)
    p[1:1 + twins] = p[0]
    with pytest.raises(ValueError, match="on one spot"):
        motes.nbody.simulate(p, v, m, dt=1e-3, steps=1, method="tree")


@pytest.mark.long
def test_the_trees_default_error_for_a_million():
    p, _, m = plummer(10**6)
    d = (p - body for body in p[::5000])
    expected = [(m / np.maximum(np.einsum("ij,ij->i", each, each), 1e-99) ** 1.5) @ each for each in d]
    assert rms(accelerations(p, m, method="tree")[::5000], np.array(expected)) <= 1e-3


@pytest.mark.parametrize("which, shift, heaviest", [(slice(0, None, 2), 1e11, 1), (slice(0, None, 2), 1e6, 1),
                                                    (slice(5, 6), 1e12, 1), (slice(0), 0, 1e50)])
def test_single_precision_holds_beyond_the_range_of_floats(which, shift, heaviest):
    positions, masses = np.random.default_rng(0).normal(size=(500, 3)), np.r_[heaviest, np.ones(499)]
    positions[which] += shift
    expected = exact(positions, masses)[0].astype(float)
    errors = np.linalg.norm(accelerations(positions, masses, precision="single") - expected, axis=1)
    assert (errors < LIMITS["single"] * np.linalg.norm(expected, axis=1)).all()
