"""Vortices without a domain, and without a core."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import motes
from motes.vortex import patch, simulate, two_patches, velocities
from tests_py.helpers.scenes import GPUS

pytestmark = [pytest.mark.numerical, pytest.mark.quick]

PATCHES = two_patches(1 / 128)
DIPOLES = [[1, 0.5], [1, -0.5], [-1, 0.5], [-1, -0.5]], 2 * np.pi * np.array([1, -1, -1, 1])


def point_vortices(targets, positions, circulations):
    z = (np.asarray(targets)[:, None] - positions) @ [1, 1j]
    w = (1j * np.divide(circulations, 2 * np.pi * z.conj(), where=z != 0, out=np.zeros_like(z))).sum(axis=1)
    return np.c_[w.real, w.imag]


@given(st.lists(st.tuples(st.floats(-3, 9), st.floats(0, 7)), min_size=1, max_size=6))
def test_no_target_changes_a_bit_of_anothers_answer(polar):
    targets = [[0.6, 0.4], *(0.5 + 10**power * np.array([np.cos(angle), np.sin(angle)]) for power, angle in polar)]
    # These cells are finer than the particles' spacing, so a target within a patch would get a warning.
    options = dict(domain=None, check=False)
    together = velocities(*PATCHES, targets=targets, **options)
    assert np.array_equal(together, [velocities(*PATCHES, targets=target, **options) for target in targets])
    assert together[0] == pytest.approx([0.014, 0.062], abs=1e-3)


@pytest.mark.parametrize("signs", [1, np.sign(PATCHES[0][:, 1] - 0.5)], ids=["like", "opposite"])
def test_targets_at_any_distance(signs):
    (p, circulations), turns = PATCHES, np.arange(60)
    targets = 0.5 + np.geomspace(0.27, 1e6, 60)[:, None] * np.c_[np.cos(turns), np.sin(turns)]
    found = velocities(p, signs * circulations, targets=targets, domain=None)
    exact = point_vortices(targets, p, signs * circulations)
    assert (np.linalg.norm(found - exact, axis=1) < 1e-4 * np.linalg.norm(exact, axis=1)).all()


@pytest.mark.parametrize("method", ["pic", "direct", "p3m"])
def test_a_far_tracer_changes_nothing(method):
    (p, circulations), options = PATCHES, dict(dt=0.1, steps=5, domain=None, method=method)
    alone = simulate(p, circulations, **options)
    run = simulate(np.vstack([p, [1000, 0]]), np.r_[circulations, 0], **options)
    assert run.settings["core"] == alone.settings["core"]
    np.testing.assert_allclose(run.positions[-1, :-1], alone.positions[-1], atol=1e-6 if method == "p3m" else 1e-13)
    assert run.positions[-1, -1, 1] == pytest.approx(0.5 * circulations.sum() / (2 * np.pi * 999.5), rel=1e-4)


def test_a_lone_vortex_has_no_core_whatever_its_targets():
    targets = np.c_[np.geomspace(1e-9, 1e9, 7), np.zeros(7)]
    found = velocities([[0, 0]], [2 * np.pi], targets=targets, domain=None)
    np.testing.assert_allclose(found * targets[:, :1], [[0, 1]] * 7, atol=1e-14)
    run = simulate([[0, 0], [1e-3, 0]], [2e-6 * np.pi, 0], dt=0.01, steps=100, domain=None)
    assert run.positions[-1, 1] == pytest.approx(1e-3 * np.array([np.cos(1), np.sin(1)]), rel=1e-8)
    assert np.array_equal(simulate(run.positions[0], run.circulations, **run.settings).positions, run.positions)


def test_a_spreading_swarm_keeps_its_accuracy():
    run = simulate(*DIPOLES, dt=0.5, t_end=200, domain=None)
    assert run.positions[-1, 0, 0] == pytest.approx(224.2738, abs=0.005)
    np.testing.assert_allclose(run.velocities(), point_vortices(run.positions[-1], run.positions[-1], DIPOLES[1]),
                               atol=1e-9)


def test_two_clumps_far_apart_with_their_own_core():
    p, circulations = np.vstack([PATCHES[0], PATCHES[0] + 300]), np.tile(PATCHES[1], 2)
    found, exact = (velocities(p, circulations, domain=None, core=1 / 64, method=each) for each in ("pic", "direct"))
    assert np.linalg.norm(found - exact) < 1e-4 * np.linalg.norm(exact)
    with pytest.warns(motes.AccuracyWarning, match="swamps"):
        velocities(p, circulations, domain=None)


@pytest.mark.parametrize("device", ["cpu", *GPUS])
@pytest.mark.parametrize("scale", [1e-60, 1e-3, 1, 1e60])
def test_point_vortices(device, scale):
    random = np.random.default_rng(0)
    p, circulations = scale * random.random((37, 2)), random.normal(size=37)
    p[1], p[2] = p[0], p[3] * (1 + 1e-12)
    found = velocities(p, circulations, method="direct", core=0, device=device)
    np.testing.assert_allclose(found, point_vortices(p, p, circulations), rtol=1e-11)


def test_a_run_of_point_vortices_survives_a_file(tmp_path):
    simulate([[0, 0], [1e-3, 0]], [1, 1], dt=1e-8, steps=9, method="direct", core=0).save(tmp_path / "run.npz")
    run = motes.load(tmp_path / "run.npz")
    assert run.velocities(state=0)[1] == pytest.approx([0, 159.155], abs=1e-3) and run.vorticity().values.any()


def test_leaving_the_default_domain_suggests_none():
    with pytest.raises(ValueError, match="domain=None"):
        velocities(*DIPOLES)
    with pytest.raises(motes.SimulationError, match="domain=None"):
        simulate([[0.9, 0.6], [0.9, 0.4]], [1, -1], dt=0.01, steps=99)


def test_a_steady_vortex_stays_smooth_or_its_sparse_particles_warn():
    gaussian = patch(lambda x, y: np.exp(-x * x - y * y), spacing=0.1, extent=(-4, 4, -4, 4))
    with pytest.warns(motes.AccuracyWarning, match="off by about [34]%.*grid is too coarse"):
        found = simulate(*gaussian, dt=0.2, t_end=20, domain=None, grid=40).vorticity()
    assert found.values == pytest.approx(np.exp(-found.x**2 - found.y[:, None] ** 2), abs=0.1)
    with pytest.warns(motes.AccuracyWarning, match="grainy"):
        simulate(*gaussian, dt=0.2, t_end=20, domain=None)
