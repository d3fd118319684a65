"""Bodies with radii, against exact times of contact and a plain search."""


import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import cKDTree

import motes
from benchmarks.timing import peak_memory
from motes import nbody, orbits
from tests_py.helpers.scenes import linux_only

pytestmark = [pytest.mark.numerical, pytest.mark.quick]

INTEGRATORS = ["leapfrog", "rk4", "adaptive", "wisdom_holman", "hermite"]


@pytest.mark.parametrize("integrator, dt, error", [("leapfrog", 1e-3, 1e-5), ("rk4", 1e-3, 1e-7), ("adaptive", 9, 1e-8),
                                                   ("wisdom_holman", 1e-2, 1e-8), ("hermite", 9, 1e-6)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_fall_stops_at_the_touch(integrator, dt, error, sign):
    run = nbody.simulate([[0, 0], [1, 0]], np.zeros((2, 2)), [1, 1], dt=sign * dt, t_end=sign * 9, radii=[0.2, 0.3],
                         integrator=integrator, save_every=30)
    (time, body, other), = run.collisions
    assert time == run.times[-1] == pytest.approx(sign * (0.5 + np.pi / 4) / 2, abs=error) and (body, other) == (0, 1)
    np.testing.assert_allclose(run.positions[-1], [[0.25, 0], [0.75, 0]], atol=10 * error)
    assert run.remaining.all()


@pytest.mark.parametrize("integrator", INTEGRATORS)
@pytest.mark.parametrize("miss, touches", [(0.0199, 1), (0.0201, 0)])
def test_a_touch_between_two_step_ends_counts(integrator, miss, touches):
    run = nbody.simulate([[0, 0], [-3.3, miss]], [[0, 0], [1, 0]], [1e-12, 0], dt=1, steps=9, radii=0.01,
                         integrator=integrator)
    np.testing.assert_allclose(run.collisions["time"], [3.3 - np.sqrt(0.02**2 - 0.0199**2)] * touches, atol=1e-6)


@pytest.mark.parametrize("integrator", ["adaptive", "hermite"])
def test_a_graze_at_a_pericentre(integrator):
    x, v = orbits.to_state([1, 0.1], a=1, e=0.99, M=-2)
    for share, touches in ((1.0001, 1), (0.9999, 0)):
        run = nbody.simulate(x, v, [1, 0.1], dt=4, steps=1, radii=0.005 * share, integrator=integrator)
        np.testing.assert_allclose(run.collisions["time"], [2 / np.sqrt(1.1)] * touches, atol=1e-4)


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_mergers_keep_mass_momentum_and_volume(integrator, tmp_path):
    """Bodies 2 and 4 overlap at first. Body 1 meets body 3 exactly at a step's end, and those then meet body 2."""
    x, v = np.array([[0, 50], [-1, 0], [3, 0], [1, 0], [3, 0]]), np.array([[0, 0], [1, 0], [0, 0], [-1, 0], [0, 0]])
    masses, radii = 1e-15 * np.array([1000, 3, 1, 1, 2]), np.array([0, 0.1, 0.1, 0.1, 0.1])
    run = nbody.simulate(x, v, masses, dt=0.5, t_end=9.2, save_every=4, radii=radii, collisions="merge",
                         integrator=integrator)
    assert [tuple(each)[1:] for each in run.collisions] == [(4, 2), (1, 3), (1, 4)] and run.times[-1] == 9.2
    np.testing.assert_allclose(run.collisions["time"], [0, 0.9, 7 - 0.4 * 2 ** (1 / 3)], atol=1e-6)
    assert run.remaining.sum(axis=1).tolist() == [5, 3, 3, 3, 2, 2] and run.positions.shape == (6, 5, 2)
    np.testing.assert_allclose(run.state_masses[-1], 1e-15 * np.array([1000, 7, 0, 0, 0]))
    np.testing.assert_allclose(run.state_radii[-1], [0, 0.1 * 4 ** (1 / 3), 0, 0, 0])
    np.testing.assert_allclose(run.momentum * 1e15, [[2, 0]] * 6, atol=1e-9)
    np.testing.assert_allclose(run.positions[-1, 1:], [[1 + 2 * 9.2 / 7, 0]] * 4, atol=1e-9)
    run.save(tmp_path / "run.npz")
    loaded = motes.load(tmp_path / "run.npz")
    assert np.array_equal(loaded.collisions, run.collisions) and np.array_equal(loaded.settings["radii"], radii)
    assert sum(np.isfinite(line.get_xdata()).sum() for line in run.plot().lines if line.get_marker() == "o") == 2
    run.to_vtk(tmp_path / "run")
    assert np.count_nonzero(meshio.read(tmp_path / "run_00005.vtu").point_data["mass"]) == 2


def test_the_energy_is_that_of_the_bodies_that_remain():
    run = nbody.simulate(*nbody.plummer(50), dt=1, steps=3, save_every=1, radii=0.03, collisions="merge",
                         integrator="hermite")
    left = run.remaining[-1]
    assert 5 < left.sum() < 48 and abs(run.momentum).max() < 1e-7
    assert run.energy[-1] == pytest.approx(nbody.energy(run.positions[-1, left], run.velocities[-1, left],
                                                        run.state_masses[-1, left]))


@given(seed=st.integers(0, 999), count=st.sampled_from([2, 13, 25, 300, 700]), shear=st.sampled_from([0, 30]))
def test_the_first_touch_is_that_of_a_plain_search(seed, count, shear):
    random = np.random.default_rng(seed)
    x, v = random.normal(size=(2, count, 3))
    v, radii = v + shear * x[:, [1, 0, 2]] + 5, 0.5 / count * random.random(count) ** 3
    i, j = np.triu_indices(count, 1)
    d, w = x[i] - x[j], v[i] - v[j]
    b, a, c = (d * w).sum(1), (w * w).sum(1), (d * d).sum(1) - (radii[i] + radii[j]) ** 2
    times = np.where(c <= 0, 0, np.where((b < 0) & (b * b > a * c), (-b - np.sqrt(abs(b * b - a * c))) / a, np.inf))
    run = nbody.simulate(x, v, np.ones(count), G=0, dt=0.1, steps=7, radii=radii)
    np.testing.assert_allclose(run.collisions["time"], [times.min()] * int(times.min() < 0.7), atol=1e-9)


def test_a_crowd_merges_alike_on_any_threads_and_leaves_no_overlap():
    scene = nbody.plummer(9000)
    run, other = (scene.simulate(steps=2, radii=0.003, collisions="merge", method="tree", threads=n) for n in (1, 3))
    assert len(run.collisions) > 10 and np.array_equal(run.positions, other.positions)
    assert not cKDTree(run.positions[-1, run.remaining[-1]]).query_pairs(0.006)


def test_radii_that_never_touch_change_no_bit_and_bad_ones_are_refused():
    scene = nbody.plummer(200)
    assert np.array_equal(scene.simulate(steps=9, radii=1e-9).positions, scene.simulate(steps=9).positions)
    for options, text in ((dict(radii=-1), "radii"), (dict(radii=[1, 2]), "radii"), (dict(collisions="merge"), "needs"),
                          (dict(radii=1, collisions="bounce"), "collisions")):
        with pytest.raises(ValueError, match=text):
            scene.simulate(steps=1, **options)


@pytest.mark.parametrize("pericentre, touches", [(1e-7, 1), (0.001, 1), (0.00499, 1), (0.00501, 0), (0.007, 0)])
@pytest.mark.parametrize("dt", [0.3, 0.01])
def test_wisdom_holman_finds_the_sungrazers_and_no_others(pericentre, touches, dt):
    for M in (-1.03, -2.17):
        x, v = orbits.to_state([1, 0], a=1, e=1 - pericentre, M=M)
        run = nbody.simulate(x, v, [1, 0], radii=[0.005, 0], dt=dt, t_end=3, integrator="wisdom_holman")
        np.testing.assert_allclose(run.collisions["time"], [-M] * touches, atol=1e-3)
        assert not touches or np.linalg.norm(run.positions[-1, 1]) == pytest.approx(0.005, rel=1e-3)


def test_the_mergers_of_a_collapse_are_in_order():
    x = nbody.plummer(60).positions
    run = nbody.simulate(x, 0 * x, np.ones(60) / 60, dt=0.05, steps=40, softening=0.1, radii=0.08, collisions="merge",
                         check=False)
    gone = set()
    for _, body, other in run.collisions.tolist():
        assert not gone & {body, other}
        gone.add(other)
    assert len(gone) > 30 and (np.diff(run.collisions["time"]) >= 0).all()


@linux_only
def test_memory_stays_in_proportion_when_all_bodies_overlap():
    used = peak_memory("scene = motes.nbody.plummer(6000)", "scene.simulate(steps=1, radii=1e4, collisions='merge')")
    assert used < 50e6


@pytest.mark.parametrize("others", [1e4, 0], ids=["all overlap", "one holds the rest"])
def test_a_crowd_that_overlaps_merges_into_one_body_or_stops_at_once(others):
    x, v, masses = nbody.plummer(50_000)
    options = dict(dt=0.1, steps=1, method="tree", radii=np.r_[1e4, np.full(len(x) - 1, others)])
    assert nbody.simulate(x, v, masses, **options).collisions.tolist() == [(0, 0, 1)]
    run = nbody.simulate(x, v + 1, masses, **options, collisions="merge")
    assert run.remaining[-1].sum() == 1 and not run.collisions["time"].any()
    np.testing.assert_allclose(run.positions[-1, 0], masses @ (x + 0.1 * (v + 1)), atol=1e-12)


def test_a_cloud_in_which_every_pair_touches_within_one_step():
    x = np.random.default_rng(0).normal(size=(700, 3))
    run = nbody.simulate(x, -x, np.ones(len(x)), G=0, dt=2, steps=1, radii=1e-3)
    nearest = cKDTree(x).query(x, 2)[0][:, 1].min()
    assert run.collisions["time"] == pytest.approx([1 - 2e-3 / nearest])


@pytest.mark.parametrize("radius, time", [(1e-8, np.pi / 4), (1e308, 0)])
def test_hermite_finds_the_touch_of_tiny_and_of_huge_bodies(radius, time):
    """Two unit masses that start at rest a unit apart meet at t = π/4."""
    run = nbody.simulate([[0, 0, 0], [1, 0, 0]], np.zeros((2, 3)), [1, 1], dt=0.01, t_end=1, radii=radius,
                         integrator="hermite", tol=1e-14, collisions="merge")
    assert run.collisions["time"].tolist() == pytest.approx([time], abs=1e-9)
