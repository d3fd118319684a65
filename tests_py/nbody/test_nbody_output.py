"""A run's files, pictures and films, and the demo."""

import base64
import io
import pickle
import re
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from PIL import Image

import motes
from motes._output import density, movie
from motes._cli import main
from motes.nbody import colliding_galaxies, simulate
from tests_py.helpers.scenes import FIGURE_EIGHT, count_frames


@pytest.fixture(scope="module")
def run():
    return colliding_galaxies(300).simulate(steps=400, save_every=100)


def test_save_and_load(run, tmp_path):
    flat = simulate(np.eye(2), np.eye(2)[::-1], [1, 2], dt=0.1, t_end=0.25, integrator="adaptive", tol=1e-9)
    for result in (run, flat):
        result.save(tmp_path / "run.npz")
        for copy in (motes.load(tmp_path / "run.npz"), pickle.loads(pickle.dumps(result))):
            assert repr(copy) == repr(result) and not copy.positions.flags.writeable
            assert np.array_equal(copy.energy, result.energy) and np.array_equal(copy.groups, result.groups)
            again = simulate(copy.positions[0], copy.velocities[0], copy.masses, **copy.settings)
            assert np.array_equal(again.positions, result.positions)


def test_plot_shows_each_body_in_its_groups_colour(run):
    lines = run.plot(state=1, plane="xz").lines
    for colour, group in zip(dict.fromkeys(line.get_color() for line in lines), (0, 1), strict=True):
        drawn = np.vstack([line.get_xydata() for line in lines if line.get_color() == colour])
        assert set(map(tuple, drawn)) == set(map(tuple, run.positions[1, run.groups == group][:, ::2]))


def test_few_bodies_are_drawn_with_their_paths():
    eight = simulate(**FIGURE_EIGHT, dt=0.01, steps=100, save_every=1)
    assert np.array_equal(eight.plot().lines[2].get_xydata(), eight.positions[:, 2, :2])
    assert not simulate([], [], [], dt=1, steps=1).plot().lines


@pytest.mark.parametrize("options", [dict(state=5), dict(plane="yx"), dict(groups=[1]), dict(extent=(1, 0, 0, 1))])
def test_bad_plot_arguments(run, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        run.plot(**options)


@pytest.mark.parametrize("name", ["film.mp4", "film.gif"])
def test_a_film_has_a_frame_for_each_state(run, tmp_path, name):
    run.animate(tmp_path / name)
    assert count_frames(tmp_path / name) == 5
    with pytest.raises(ValueError, match="mp4 or .gif"):
        run.animate(tmp_path / "film.avi")


def test_a_film_plays_inline_even_without_ffmpeg(run, monkeypatch):
    assert "<video" in run.animate()._repr_html_()
    monkeypatch.setattr(movie, "has_ffmpeg", lambda: False)
    film = Image.open(io.BytesIO(base64.b64decode(re.search('base64,(.*)"', run.animate()._repr_html_())[1])))
    first = np.asarray(film.convert("RGB"), int)
    film.seek(4)
    assert (np.asarray(film.convert("RGB")) != first).any()
    assert (first[..., 0] - first[..., 2] > 60).sum() > 100 and (first[..., 2] - first[..., 0] > 60).sum() > 100


def test_vtk_series(run, tmp_path):
    entries = ElementTree.parse(run.to_vtk(tmp_path / "new" / "a&b")).findall("Collection/DataSet")
    assert [float(entry.get("timestep")) for entry in entries] == run.times.tolist()
    assert (tmp_path / "new" / "a&b.visit").read_text().splitlines()[5:] == [entry.get("file") for entry in entries]
    mesh = meshio.read(tmp_path / "new" / entries[3].get("file"))
    assert np.array_equal(mesh.points, run.positions[3]) and len(mesh.cells[0]) == 300
    assert np.array_equal(mesh.point_data["velocity"], run.velocities[3])
    assert np.array_equal(mesh.point_data["mass"], run.masses)


def test_the_demo_writes_a_video_with_or_without_a_window(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command = ["demo", "galaxies", "-n", "1e2", "--steps", "10"]
    assert main(command) == 0 and count_frames("galaxies.mp4") == 4
    assert main([*command, "--show"]) == 1 and "needs a display" in capsys.readouterr().err

    from matplotlib import pyplot
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    monkeypatch.setattr(FigureCanvasAgg, "required_interactive_framework", "pretended")
    monkeypatch.setattr(pyplot.Figure, "show", lambda figure: None)
    assert main([*command, "-o", "plain.gif"]) == main([*command, "--show", "-o", "watched.gif"]) == 0
    assert (tmp_path / "plain.gif").read_bytes() == (tmp_path / "watched.gif").read_bytes()
    monkeypatch.setattr(density.DensityArtists, "show", lambda *_: pyplot.close("all"))
    assert main([*command, "--show"]) == 0 and count_frames("galaxies.mp4") == 2
