"""The heat equation against its exact modes."""

import numpy as np
import pytest
from PIL import Image

import motes
from motes._cli import main
from motes._native import abi
from motes.heat import simulate
from tests_py.helpers.scenes import GPUS, Stop, coarse

pytestmark = [pytest.mark.numerical, pytest.mark.quick]

SCHEMES = ["btcs", "crank_nicolson"]


def factor(scheme, r, angle):
    rate = 4 * r * np.sin(angle / 2) ** 2
    return 1 / (1 + rate) if scheme == "btcs" else (1 - rate / 2) / (1 + rate / 2)


def modes(n, boundary, k):
    """The k-th mode of the second difference with these ends, and its angle."""
    left, right = (0.5 if end == "insulated" else 1 for end in boundary)
    angle = (k - (left != right) / 2) * np.pi / (n - 1 + left + right)
    return (np.cos if left == 0.5 else np.sin)(angle * (left + np.arange(n))), angle


@coarse
@pytest.mark.parametrize("solver", abi.SOLVERS)
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("boundary", [(0, 0), (0, "insulated"), ("insulated", 0), ("insulated", "insulated")])
@pytest.mark.parametrize("r", [1e-12, 0.7, 1e6])
def test_modes_shrink_by_their_exact_factors(solver, scheme, boundary, r):
    (low, low_angle), (high, high_angle) = modes(24, boundary, 1), modes(24, boundary, 5)
    try:
        run = simulate(low + high, dx=0.5, kappa=2, dt=r / 8, steps=3, scheme=scheme, boundary=boundary, solver=solver)
    except motes.ConvergenceError:
        # The constant mode makes the condition number 4r, beyond what these methods can work off.
        assert r == 1e6 and set(boundary) == {"insulated"} and solver in abi.SOLVERS[1:5]
        return
    change = (factor(scheme, r, low_angle) ** 3 - 1) * low + (factor(scheme, r, high_angle) ** 3 - 1) * high
    limit = 3e-15 if solver in ("thomas", "auto") else 2e-14 + 1e-8 * min(r, 1) + 1e-13 * r
    np.testing.assert_allclose(run.u[-1] - run.u[0], change, atol=limit, rtol=1e-14)


@pytest.mark.parametrize("n", [1, 2, 3, 1000, 100_001])
@pytest.mark.parametrize("r", [1e6, 1e14])
def test_thomas_keeps_its_relative_accuracy_for_huge_steps(n, r):
    u0, angle = modes(n, (0, 0), 1)
    np.testing.assert_allclose(simulate(u0, dx=1, dt=r, steps=5).u[-1], factor("btcs", r, angle) ** 5 * u0, rtol=1e-10)


@pytest.mark.parametrize("scheme, order", [("btcs", 1), ("crank_nicolson", 2)])
def test_the_order_in_time(scheme, order):
    """The last step is a short one."""
    (u0, angle), steps = modes(50, (0, 0), 1), np.array([20.5, 40.5, 80.5])
    exact = np.exp(-4 * np.sin(angle / 2) ** 2 * 200) * u0
    errors = [np.abs(simulate(u0, dx=1, dt=200 / k, t_end=200, scheme=scheme).u[-1] - exact).max() for k in steps]
    assert -np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(order, abs=0.05)


@pytest.mark.parametrize("boundary, shape, length", [
    ((2, 2), lambda x: np.sin(np.pi * x), 1), (("insulated", 2), lambda x: np.cos(np.pi * x), 0.5)])
def test_the_order_in_space(boundary, shape, length):
    spacings, errors = [], []
    for n in (10, 20, 40):
        options = dict(dx=length / (n + length), dt=1e-5, boundary=boundary, scheme="crank_nicolson")
        x = simulate(np.zeros(n), steps=0, **options).x
        u = simulate(2 + shape(x), t_end=0.1, **options).u[-1]
        spacings.append(options["dx"])
        errors.append(np.abs(u - 2 - np.exp(-np.pi**2 * 0.1) * shape(x)).max())
    assert np.polyfit(np.log(spacings), np.log(errors), 1)[0] == pytest.approx(2, abs=0.05)


@coarse
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("r", [0.1, 1e6])
def test_insulated_ends_conserve_the_sum(scheme, r):
    u0 = np.random.default_rng(0).random(501)
    run = simulate(u0, dx=1, dt=r, steps=200, save_every=1, boundary="insulated", scheme=scheme)
    np.testing.assert_allclose(run.u.sum(axis=1), u0.sum(), rtol=1e-12)


@pytest.mark.parametrize("options", [{}, dict(solver="cg"), dict(solver="bicgstab", preconditioner="amg"),
                                     *(dict(solver="cg", device=device) for device in GPUS)])
def test_fixed_ends_lead_to_a_straight_line_or_to_nothing(options):
    run = simulate(np.zeros(9), dx=1, dt=1e6, steps=4, boundary=(10, 20), **options)
    np.testing.assert_allclose(run.u[-1], np.arange(11, 20), rtol=1e-9)
    assert np.abs(simulate(np.ones(3), dx=1, dt=1e6, steps=70, **options).u[-1]).max() < 1e-300


def test_a_warm_start_saves_iterations():
    u0, _ = modes(200, (0, 0), 1)
    assert simulate(np.ones(200), dx=1, dt=1, steps=9, boundary=1, solver="jacobi").iterations == 0
    assert simulate(u0, dx=1, dt=1, steps=9, solver="jacobi").iterations > 9


def test_a_failed_solve_keeps_the_run():
    with pytest.raises(motes.ConvergenceError, match="in step 1, jacobi ran out.*solver='auto'") as caught:
        simulate(np.arange(50), dx=1, dt=100, steps=3, solver="jacobi", maxiter=5)
    assert caught.value.partial.u.tolist() == [list(range(50))] and 0 < caught.value.solution[-1] < 49


@pytest.mark.parametrize("change, message", [
    (dict(u0=[]), "u0"), (dict(u0=[[1]]), "u0"), (dict(u0=[1e300]), "u0"), (dict(dx=0), "dx"),
    (dict(dt=-1), "backwards"),
    (dict(kappa=-1), "kappa"), (dict(scheme="ftcs"), "scheme"), (dict(boundary=(0, "open")), "boundary"),
    (dict(boundary=(0, 0, 0)), "boundary"), (dict(boundary=(0, np.nan)), "boundary"), (dict(solver="lu"), "solver"),
    (dict(dx=1e-200), r"kappa \* dt / dx\^2"), (dict(steps=10**12, save_every=1), "save_every="),
])
def test_bad_arguments_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        simulate(**{"u0": [1, 2], "dx": 1, "dt": 1, "steps": 1, **change})


def test_an_endless_run_can_be_stopped():
    def stop(fraction):
        raise Stop

    with pytest.raises(Stop):
        simulate([1, 2], dx=1, dt=1, steps=10**14, progress=stop)


def test_plot_save_load_and_the_demo(tmp_path):
    run = simulate(np.arange(30), dx=1, dt=1, t_end=19.5, save_every=1, boundary=(1, "insulated"), solver="cg")
    run.save(tmp_path / "run.npz")
    copy = motes.load(tmp_path / "run.npz")
    assert copy.iterations == run.iterations and np.array_equal(simulate(copy.u[0], **copy.settings).u, run.u)
    assert np.array_equal(copy.plot().collections[0].get_array().ravel(), run.u.ravel())
    assert len(simulate([1], dx=1, dt=1, steps=3, check=False).plot().lines) == 2
    assert main(["demo", "heat", "-o", str(tmp_path / "heat.png")]) == 0
    assert np.asarray(Image.open(tmp_path / "heat.png")).std() > 20
