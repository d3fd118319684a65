"""Maps that watch another body than the first, and systems in a plane."""

import numpy as np
import pytest

import motes
from motes._cli import main
from motes.threebody import System, divergence_map, trajectory, zoom
from tests_py.helpers.scenes import BRIEF, PYTHAGOREAN

pytestmark = [pytest.mark.numerical, pytest.mark.quick]

RESTRICTED = System([0.9, 0.1, 0], [[-0.1, 0], [0.9, 0], [0, 1]], [[0, -0.1], [0, 0.9], [-0.8, 0]], G=1)
VIEW = dict(resolution=6, extent=(-1.5, 1.5, 0.3, 1.5), steps=2000, dt=0.01, integrator="adaptive")


@pytest.mark.parametrize("integrator", ["euler", "rk4", "adaptive"])
@pytest.mark.parametrize("body", [2, 3])
def test_watching_a_body_is_making_it_the_first(integrator, body):
    classic = System()
    rolled = System(**{name: np.roll(getattr(classic, name), body - 1, axis=0)
                       for name in ("masses", "positions", "velocities")})
    first = divergence_map(resolution=9, integrator=integrator, **BRIEF)
    other = divergence_map(rolled, resolution=9, axes=(f"x{body}", f"y{body}"), body=body, integrator=integrator,
                           **BRIEF)
    assert len(np.unique(first.steps)) > 20 and np.array_equal(other.steps, first.steps)


def test_axes_that_cannot_affect_the_watched_body_warn():
    with pytest.warns(motes.AccuracyWarning, match="x3 and y3 cannot affect body 1.*pass body=3") as caught:
        assert np.ptp(divergence_map(RESTRICTED, axes=("x3", "y3"), **VIEW).steps) == 0
    assert caught[0].filename == __file__
    with pytest.warns(motes.AccuracyWarning, match="^vy3 cannot affect body 2"):
        zoom((0, 0), RESTRICTED, frames=1, axes=("x1", "vy3"), body=2)
    divergence_map(RESTRICTED, axes=("x3", "m3"), **VIEW)


def test_planar_twins_stay_in_the_plane_and_survive_a_file(tmp_path):
    result = divergence_map(RESTRICTED, axes=("x3", "y3"), body=3, **VIEW)
    assert len(np.unique(result.steps)) > 9
    for row, column in np.argwhere(result.diverged & ~result.failed)[:5]:
        twins = result.twins(result.x[column], result.y[row], save_every=1)
        assert twins.twin_positions.shape == (2001, 3, 2) and twins.separation[0] == pytest.approx(1e-3 * np.sqrt(2))
        assert np.argmax(twins.separation > 0.5) == result.steps[row, column]
    orbit = trajectory(RESTRICTED, dt=0.1, steps=9, save_every=1)
    for each in (result, twins, orbit):
        each.save(tmp_path / "saved.npz")
        copy = motes.load(tmp_path / "saved.npz")
        assert copy._stored_settings() == each._stored_settings() and copy._repr_png_()
        assert all(np.array_equal(copy._arrays()[name], array) for name, array in each._arrays().items())
    assert np.array_equal(divergence_map(**result.settings).steps, result.steps)
    with pytest.raises(ValueError, match="axes must be within the plane"):
        divergence_map(RESTRICTED, axes=("x1", "vz1"))


def test_the_command_line_takes_a_body_and_a_plane(tmp_path):
    numbers = {"masses": RESTRICTED.masses, "positions": RESTRICTED.positions, "velocities": RESTRICTED.velocities,
               "G": 1, "axes": ["x3", "y3"], "body": 3, **VIEW, "output": tmp_path / "map.npz"}
    flags = [str(word) for name, value in numbers.items() for word in [f"--{name}", *np.ravel(value)]]
    assert main(["map", *flags]) == 0
    expected = divergence_map(RESTRICTED, axes=("x3", "y3"), body=3, **VIEW)
    assert np.array_equal(motes.load(tmp_path / "map.npz").steps, expected.steps)


def test_a_trajectorys_energy():
    run = trajectory(System(**PYTHAGOREAN), dt=1, steps=10, save_every=1)
    assert run.energy.shape == (11,) and run.energy == pytest.approx(-12 / 5 - 15 / 4 - 20 / 3, rel=1e-10)


def test_a_planar_system_is_drawn_flat():
    burrau = System([3, 4, 5], [[1, 3], [-2, -1], [1, -1]], np.zeros((3, 2)), G=1)
    path = trajectory(burrau, dt=0.1, steps=9, save_every=1)
    ax = path.plot()
    assert ax.name == "rectilinear" and np.array_equal(ax.lines[1].get_xydata(), path.positions[:, 1])
    assert path.plot(ax.figure.add_subplot(projection="3d")).name == "3d"
