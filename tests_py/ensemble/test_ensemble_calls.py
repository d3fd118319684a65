"""Ensembles on every device and executor, their input, and their pictures."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import motes
from benchmarks.timing import peak_memory
from motes import _cli, ensemble
from motes.ensemble import _jobs, _scenes
from tests_py.helpers.scenes import ENSEMBLES, import_or_skip, linux_only, same_fates

pytestmark = pytest.mark.numerical

each_scene = pytest.mark.parametrize("scene", ENSEMBLES.values(), ids=ENSEMBLES)


@each_scene
def test_a_system_does_not_depend_on_its_neighbours(scene, monkeypatch):
    whole = ensemble.simulate(**scene)
    assert len(np.unique(whole.outcome)) >= 3
    order = np.random.default_rng(0).permutation(whole.time.size)[:37]
    picked = {name: np.broadcast_to(scene[name], whole.time.shape + row).reshape(-1, *row)[order] for name, row in
              dict(positions=whole.positions.shape[2:], velocities=whole.positions.shape[2:], t_end=()).items()}
    for name, values in ensemble.simulate(**{**scene, **picked}, threads=1)._arrays().items():
        np.testing.assert_array_equal(values, getattr(whole, name).reshape(-1, *values.shape[1:])[order])

    monkeypatch.setattr(_jobs, "_MOST_COPIED_BYTES", 5000)
    fractions = []
    same_fates(ensemble.simulate(**{**scene, "positions": np.asfortranarray(scene["positions"])}, threads=3,
                                 progress=fractions.append), whole)
    assert fractions == sorted(fractions) and fractions[-1] == 1


@each_scene
@pytest.mark.parametrize("device", ["emulator", ["emulator", "cpu"]], ids=str)
def test_the_gpu_kernels_agree(scene, device):
    few = {**scene, "positions": scene["positions"][::5, ::4], "velocities": scene["velocities"][::5, ::4],
           "t_end": np.min(scene["t_end"]) / 8}
    same_fates(ensemble.simulate(**few, device=device), ensemble.simulate(**few), 1e-5)


def test_executors_give_the_same():
    distributed = import_or_skip("distributed")
    scene = ENSEMBLES["planets"]
    expected = ensemble.simulate(**scene)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        same_fates(ensemble.simulate(**scene, executor=pool), expected)
    with distributed.Client(processes=False, n_workers=2, dashboard_address=None) as client:
        same_fates(ensemble.simulate(**scene, executor=client), expected)


@pytest.mark.long
def test_an_interrupted_ensemble_resumes(tmp_path):
    def stop(fraction):
        if fraction > 0.2:
            raise KeyboardInterrupt

    scene, file = _scenes.free_fall(np.linspace(0.02, 0.5, 60), np.linspace(0.05, 0.8, 50)[:, None]), tmp_path / "part"
    with pytest.raises(KeyboardInterrupt):
        ensemble.simulate(**scene, checkpoint=file, progress=stop)
    assert file.stat().st_size > 3000 * 100
    same_fates(ensemble.simulate(**scene, checkpoint=file), ensemble.simulate(**scene))
    with pytest.raises(ValueError, match="other settings: masses"):
        ensemble.simulate(**{**scene, "masses": [1, 1, 2]}, checkpoint=file)


@linux_only
def test_memory_is_the_results_even_where_the_input_broadcasts():
    used = peak_memory("x = numpy.random.rand(1500, 1, 2, 3).astype('f4'); m = numpy.random.rand(1000, 2)",
                       "r = motes.ensemble.simulate(x, x, m, t_end=0)")
    assert 0 < used - 1.5e6 * 144 < 100e6


@pytest.mark.parametrize("change, text", [
    (dict(positions=np.where(np.arange(24).reshape(2, 2, 3, 2) == 15, np.nan, 1)), r"system \(1, 0\) has nan"),
    (dict(masses=[[1, 1, 1], [1, -1, 1]]), "masses must be.*system 1 has -1 at index 1"),
    (dict(radii=[[0], [-1]]), "radii must be.*system 1"), (dict(masses=[[1], [0]]), "greatest mass.*system 1"),
    (dict(t_end=[1, 2, 3], escape=[1, 2]), r"\(3,\) in t_end, \(2,\) in escape"),
    (dict(positions=[np.ones((3, 2)), np.ones((4, 2))]), r"\(4, 2\) for system 1"),
    (dict(masses=[1, 1]), r"shape \(..., 3\)"), (dict(velocities=np.zeros((3, 3))), "to match"),
    (dict(positions=np.ones((17, 3)), velocities=np.ones((17, 3))), "motes.nbody"), (dict(dt=1), "dt is for"),
    (dict(integrator="wisdom_holman"), "needs dt"), (dict(integrator="wisdom_holman", dt=1e-300), "1e15 steps"),
    (dict(megno_limit=1), "above 2"), (dict(escape=0), "escape"), (dict(tol=1), "tol")])
def test_bad_input_names_its_system(change, text):
    with pytest.raises(ValueError, match=text):
        ensemble.simulate(**{**_scenes.free_fall(np.array(0.3), np.array(0.4)), **change})


@pytest.mark.parametrize("shape", [(), (0,), (5,), (1, 5), (4, 5), (0, 5), (2, 4, 5)])
def test_any_shape_runs_plots_and_is_saved(shape, tmp_path):
    x = np.random.default_rng(0).uniform(0.1, 0.5, shape)
    fates = ensemble.simulate(**_scenes.free_fall(x, x + 0.2), escape=3, radii=0.002, megno=True)
    assert fates.outcome.shape == shape and fates.positions.shape == (*shape, 3, 2) and not fates.time.flags.writeable
    fates.save(tmp_path / "fates.npz")
    same_fates(motes.load(tmp_path / "fates.npz"), fates)
    for what in ("outcome", "time", "escaper", "megno"):
        for places in ((), (x,), (x, x)) if len(shape) != 2 else ((),):
            fates.plot(what, *places).figure.canvas.draw()


def test_a_picture_takes_the_users_axes_either_way_round():
    x, y = np.linspace(0.1, 0.5, 5), np.linspace(0.2, 0.8, 4)
    for grid in ((x, y[:, None]), (x[:, None], y)):
        fates = ensemble.simulate(**_scenes.free_fall(*grid), escape=3)
        for places in ((x, y), np.broadcast_arrays(*grid)):
            ax = fates.plot("time", *places)
            np.testing.assert_allclose([ax.get_xlim(), ax.get_ylim()], [[0.05, 0.55], [0.1, 0.9]])
            assert len(ax.figure.axes) == 2
    escaped = np.count_nonzero(fates.outcome)
    assert [text.get_text() for text in fates.plot().get_legend().texts] == [f"survived ({20 - escaped})",
                                                                             f"escaped ({escaped})"]
    with pytest.raises(ValueError, match="megno=True"):
        fates.plot("megno")
    with pytest.raises(ValueError, match="does not fit"):
        fates.plot("time", np.arange(7))


@pytest.mark.parametrize("name", ["stability", "scattering"])
def test_the_demos_draw(name, tmp_path, capsys):
    assert _cli.main(["demo", name, "--resolution", "12", "-o", str(tmp_path / "demo.png")]) == 0
    assert (tmp_path / "demo.png").stat().st_size > 10_000 and not capsys.readouterr().err
