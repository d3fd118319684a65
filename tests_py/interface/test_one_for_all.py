"""One number stands for every body's, and one point gives a result without the leading axis."""

import dataclasses

import numpy as np
import pytest
from scipy import sparse

import motes
from motes import linalg, nbody, orbits
from motes._cli import main
from motes.threebody import System, divergence_times
from tests_py.helpers.calls import CALLS, arrays_of, whole
from tests_py.helpers.scenes import BRIEF


@pytest.mark.parametrize("name, key", [(name, key) for name, (_, keywords) in CALLS.items()
                                       for key in ("masses", "circulations") if key in keywords])
@pytest.mark.filterwarnings("ignore::motes.AccuracyWarning")
def test_one_number_is_that_of_every_body(name, key):
    function, keywords = CALLS[name]
    found = arrays_of(function(**{**keywords, key: 2}))
    assert found
    np.testing.assert_equal(found, arrays_of(function(**{**keywords, key: np.full(keywords[key].shape[-1], 2.0)})))


def test_one_mass_in_a_scene_a_binary_and_a_command(tmp_path):
    scene = dataclasses.replace(nbody.plummer(8), masses=1 / 8)
    assert "8 bodies" in repr(scene)
    assert np.array_equal(scene.simulate(steps=2).positions, nbody.plummer(8).simulate(steps=2).positions)
    np.testing.assert_allclose(orbits.to_state(2, a=4), [[[-2, 0, 0], [2, 0, 0]], [[0, -0.5, 0], [0, 0.5, 0]]])
    assert main([*"map --resolution 2 --steps 2 --masses 7 -o".split(), str(tmp_path / "map.npz")]) == 0
    assert motes.load(tmp_path / "map.npz").settings["system"] == System([7, 7, 7])


def test_one_number_for_a_band():
    assert np.array_equal(linalg.Tridiagonal(-1, [2] * 4, -3).toarray(),
                          sparse.diags([-1.0, 2.0, -3.0], [-1, 0, 1], (4, 4)).toarray())


@pytest.mark.parametrize("source, target", [([0, 0], [3, 4]), ([0, 0], [0, 3, 4]), ([0, 0, 0], [0, 3, 4])])
def test_one_target_feels_newtons_law(source, target):
    pull = nbody.accelerations([source], 10, targets=target)
    potential = nbody.potentials([source], 10, targets=target)
    assert pull.shape == (len(target),) and pull == pytest.approx(-10 * np.array(target) / 125)
    assert isinstance(potential, float) and potential == pytest.approx(-2)


def test_no_targets_and_a_list_of_one_keep_their_axis():
    assert nbody.accelerations(whole(4, 3), 1, targets=[]).shape == (0, 3)
    assert nbody.potentials(whole(4, 3), 1, targets=[[0, 0, 0]]).shape == (1,)


def test_the_divergence_time_of_one_point(tmp_path):
    one = divergence_times([1, 2], **BRIEF)
    assert one.steps.shape == () and one.steps == divergence_times([[1, 2]], **BRIEF).steps[0]
    assert (one.x, one.y) == (1, 2)
    one.plot().figure.canvas.draw()
    one.save(tmp_path / "one.npz")
    np.testing.assert_equal(arrays_of(motes.load(tmp_path / "one.npz")), arrays_of(one))
