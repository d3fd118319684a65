"""The multipole method, potentials and targets, against NumPy's direct sum."""

import numpy as np
import pytest

import motes
from benchmarks.systems import DISTRIBUTIONS, distribution
from motes import nbody

pytestmark = pytest.mark.numerical

METHODS = [("direct", {}, 1e-13), ("direct", dict(precision="single"), 1e-5), ("tree", {}, 2e-3), ("fmm", {}, 1e-6),
           ("fmm", dict(tol=1e-8), 1e-8)]


def long_case(*values):
    return pytest.param(*values, marks=pytest.mark.long)


def summed(x, masses, places, softening=0):
    """The accelerations and the potentials. A body on the spot does not count."""
    found = []
    for place in places:
        d = x - place
        square = np.einsum("ij,ij->i", d, d)
        inverse = 1 / np.sqrt(np.where(square > 0, square + softening**2, np.inf))
        found.append([*(masses * inverse * inverse**2) @ d, -masses @ inverse])
    return np.array(found)[:, :-1], np.array(found)[:, -1]


def rms(found, expected):
    return np.sqrt(np.mean(((found - expected) ** 2).sum(axis=1) / (expected**2).sum(axis=1)))


@pytest.mark.parametrize("name, softening", [*(long_case(name, 0) for name in DISTRIBUTIONS), long_case("sphere", 0.02),
                                             ("cusp", 1e-4)])
def test_the_tolerance_bounds_the_error(name, softening):
    x, masses = distribution(name, 40_000)
    expected = summed(x, masses, x[::133], softening)[0]
    for tol in (1e-3, 1e-6, 1e-9):
        error = rms(nbody.accelerations(x, masses, softening=softening, method="fmm", tol=tol)[::133], expected)
        assert 1e-3 * tol < error < tol


@pytest.mark.quick
def test_cancelling_pulls_meet_the_tolerance_or_warn():
    angle = np.arange(40_000) * 2 * np.pi / 40_000
    ring = np.c_[np.cos(angle), np.sin(angle)]
    for tol in (1e-3, 1e-6):
        # The bodies of the ring meet the tolerance, and any warning about them fails the test.
        found = nbody.accelerations(ring, np.ones(len(ring)), method="fmm", tol=tol)
        assert rms(found, -ring * (1 / np.sin(angle[1:] / 2)).sum() / 4) < tol
    with pytest.warns(motes.AccuracyWarning, match="cancel"):
        nbody.accelerations(ring, np.ones(len(ring)), method="fmm", targets=np.random.default_rng(0).normal(
            size=(40_000, 2)) * 1e-13)


def test_threads_units_tracers_and_heaps_change_nothing():
    x, masses = distribution("sphere", 30_000)
    masses[::3], x[:500] = 0, x[0]
    options = dict(method="fmm", tol=1e-4, softening=1e-3)
    found = nbody.accelerations(x, masses, **options, threads=1)
    assert rms(found[::97], summed(x, masses, x[::97], 1e-3)[0]) < 1e-4
    assert np.array_equal(nbody.accelerations(x, masses, **options, threads=3), found)
    far = nbody.accelerations(x * 1e20, masses * 1e40, **{**options, "softening": 1e17})
    assert rms(far, found) < 1e-4
    with pytest.raises(ValueError, match="one spot"):
        nbody.accelerations(x, masses, method="fmm")


@pytest.mark.parametrize("method, options, error", METHODS, ids=str)
@pytest.mark.parametrize("count, targets", [(1, 1), (20, 3), (700, 5), (40, 900), (30_000, 60_000)])
def test_potentials_and_targets(method, options, error, count, targets):
    if method == "direct":
        count, targets = min(count, 2500), min(targets, 2500)
    random = np.random.default_rng(count)
    x, masses = random.normal(size=(count, 3)), random.random(count) * (np.arange(count) % 4 < 3)
    places, options = 2 * random.normal(size=(targets, 3)), dict(options, method=method, G=2)
    some, own = slice(None, None, 1 + targets // 100), slice(None, None, 1 + count // 100)
    pulls, depths = summed(x, 2 * masses, places[some])
    assert rms(nbody.accelerations(x, masses, targets=places, **options)[some], pulls) < error
    np.testing.assert_allclose(nbody.potentials(x, masses, targets=places, **options)[some], depths, error)
    potentials = nbody.potentials(x, masses, softening=0.1, **options)
    np.testing.assert_allclose(potentials[own], summed(x, 2 * masses, x[own], 0.1)[1], error)
    assert masses @ potentials / 2 == pytest.approx(nbody.energy(x, 0 * x, masses, softening=0.1, **options), error)


def test_targets_in_the_plane_on_a_gpu_and_on_a_body():
    x, masses = np.array([[0, 0], [4, 0], [9, 9]]), [5, 10, 0]
    for device in ("cpu", "emulator"):
        np.testing.assert_allclose(nbody.potentials(x, masses, targets=[[0, 3]], device=device), [-11 / 3])
        np.testing.assert_allclose(nbody.potentials(x, masses, device=device)[:2], [-2.5, -1.25])
        np.testing.assert_allclose(nbody.accelerations(x, masses, targets=[[2, 0]], device=device), [[1.25, 0]])
    assert nbody.potentials(x, masses, targets=np.empty((0, 2))).shape == (0,)
    assert nbody.potentials([], [], targets=[[1, 2, 3]]).tolist() == [0]
    with pytest.raises(ValueError, match="target 1 is on the spot of body 0"):
        nbody.potentials(x, masses, targets=[[9, 9], [0, 0]])


@pytest.mark.quick
def test_a_run_follows_the_direct_one_and_is_saved(tmp_path):
    scene = nbody.plummer(12_000)
    run = scene.simulate(steps=4, dt=-0.01, save_every=2, method="fmm", force_tol=1e-4)
    assert 0 < abs(run.velocities - scene.simulate(steps=4, dt=-0.01, save_every=2).velocities).max() < 1e-4
    run.save(tmp_path / "run.npz")
    assert motes.load(tmp_path / "run.npz").settings["force_tol"] == 1e-4 and np.ptp(run.energy) < 1e-5


@pytest.mark.parametrize("pairs, gap", [(12_000, 1e-11), long_case(12_000, 1e-8), long_case(3, 1e-13),
                                        long_case(40, 1e-11)])
def test_the_tolerance_holds_with_close_pairs_however_few(pairs, gap):
    x, _, masses = nbody.plummer(24_000)
    x = x.copy()
    x[pairs:2 * pairs] = x[:pairs] + gap * np.random.default_rng(0).normal(size=(pairs, 3))
    assert rms(nbody.accelerations(x, masses, method="fmm"), nbody.accelerations(x, masses)) < 1e-6
    found, expected = (nbody.potentials(x, masses, method=method)[:, None] for method in ("fmm", "direct"))
    assert rms(found, expected) < 1e-6
    np.testing.assert_allclose(expected[:3, 0], summed(x, masses, x[:3])[1], rtol=1e-12)


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
@pytest.mark.parametrize("name", [*DISTRIBUTIONS, "tiny clumps"])
def test_the_tolerance_bounds_the_error_of_potentials(name, tol):
    if name == "tiny clumps":
        # The pulls within the light, tiny clumps dwarf those of the heavy, wide ones, but the potentials do not.
        random, is_tiny = np.random.default_rng(1), np.arange(30_000) < 15_000
        x = np.repeat(random.normal(size=(3, 3)), 10_000, axis=0)
        x += np.where(is_tiny, 1e-5, 0.3)[:, None] * random.normal(size=x.shape)
        masses = np.where(is_tiny, 1, 1e6)
    else:
        x, masses = distribution(name, 30_000)
    found = nbody.potentials(x, masses, method="fmm", tol=tol)[::233, None]
    assert rms(found, summed(x, masses, x[::233])[1][:, None]) < tol
