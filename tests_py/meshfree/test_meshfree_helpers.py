"""Clouds for shapes, and what a solution offers."""

import meshio
import numpy as np
import pytest
from matplotlib.path import Path
from PIL import Image
from scipy.spatial import cKDTree

import motes
from motes._cli import main
from motes.meshfree import Dirichlet, box, disc, polygon, rectangle, solve_poisson

pytestmark = pytest.mark.numerical

SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
STAR = np.array([(r * np.cos(k * np.pi / 5), r * np.sin(k * np.pi / 5)) for k, r in enumerate([1, 0.5] * 5)])


@pytest.fixture(scope="module")
def ring():
    cloud = disc(0.04, inner_radius=0.4)
    return solve_poisson(cloud, 4, Dirichlet(cloud.boundary, lambda x, y: x * x + y * y))


def test_rectangle_and_box():
    cloud = rectangle(0.26, (1, 3, -1, 0), jitter=0.3)
    assert len(cloud.points) == 9 * 5 and cloud.boundary.sum() == 24
    assert (cloud.points[cloud.parts["top"], 1] == 0).all() and cloud.normals[1].tolist() == [0, -1]
    assert cloud.normals[-1] == pytest.approx([0.5**0.5] * 2)
    cube = box(0.5)
    assert cube.points[~cube.boundary].tolist() == [[0.5] * 3] and (cube.points[cube.parts["front"], 2] == 1).all()
    assert ((cube.points - 0.5) * cube.normals).sum(axis=1)[cube.boundary].min() == 0.5


@pytest.mark.parametrize("hole", [0, 0.5])
def test_disc(hole):
    cloud = disc(0.1, 2, (3, 4), inner_radius=hole)
    assert len(cloud.points) == pytest.approx(np.pi * (4 - hole**2) / 0.01, rel=0.08)
    for name, radius in {"outer": 2, **({"inner": -hole} if hole else {})}.items():
        np.testing.assert_allclose(cloud.points[cloud.parts[name]], (3, 4) + radius * cloud.normals[cloud.parts[name]])


@pytest.mark.parametrize("turn", [1, -1])
@pytest.mark.parametrize("outer, hole", [(STAR, 0.3 * SQUARE - 0.15), (SQUARE, 0.2 * STAR + 0.5),
                                         (SQUARE, 1e-3 * STAR + 0.5)])
def test_polygon(outer, hole, turn):
    cloud = polygon(0.02, np.r_[outer, outer[:1]][::turn], [hole[::turn]])

    def within(points):
        return Path(outer).contains_points(points) & ~Path(hole).contains_points(points)

    edge, normals = cloud.points[cloud.boundary], cloud.normals[cloud.boundary]
    assert within(cloud.points[~cloud.boundary]).all()
    assert within(edge - 1e-7 * normals).all() and not within(edge + 1e-7 * normals).any()
    assert np.array_equal(cloud.parts["outer"] ^ cloud.parts["hole0"], cloud.boundary)
    tree, probes = cKDTree(cloud.points), np.random.default_rng(0).uniform(-1, 1, (20_000, 2))
    near = tree.query(cloud.points, 4)[0]
    assert (near[:, 1] > 0.25 * near[:, 3]).all() and tree.query(probes[within(probes)])[0].max() < 0.022


@pytest.mark.parametrize("call, message", [
    (lambda: rectangle(0), "spacing"), (lambda: rectangle(0.1, (1, 0, 0, 1)), "extent"), (lambda: box(1e-5), "spacing"),
    (lambda: rectangle(1e-300), "spacing"), (lambda: rectangle(0.1, jitter=0.5), "jitter"),
    (lambda: disc(0.1, inner_radius=1), "inner_radius"), (lambda: polygon(0.1, [(0, 0), (1, 1), (2, 2)]), "area"),
    (lambda: polygon(0.1, [(0, 0), (2, 2), (2, 0), (0, 1)]), "crosses"),
    (lambda: polygon(0.1, STAR, [SQUARE * 0.7]), r"crosses one of holes\[0\]"),
    (lambda: polygon(0.1, STAR, [SQUARE / 9 + 0.7]), r"holes\[0\] must lie inside"),
    (lambda: polygon(0.1, SQUARE, [SQUARE + 2]), r"holes\[0\] must lie inside"),
])
def test_bad_shapes(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_polygon_that_closes_only_to_rounding():
    angles = np.linspace(0, 2 * np.pi, 60)
    cloud = polygon(0.05, np.c_[np.cos(angles), np.sin(angles)] + 100)
    assert solve_poisson(cloud, -4, Dirichlet(cloud.boundary, 0)).at([100, 100]) == pytest.approx(1, abs=3e-3)


def test_values_elsewhere_and_outside(ring):
    assert ring.at([0.7, 0.1]) == pytest.approx(0.5) and ring.gradient_at([0.4, 0]) == pytest.approx([0.8, 0], abs=1e-7)
    targets = np.random.default_rng(0).uniform(-1.5, 1.5, (5000, 2))
    radii, found = np.hypot(*targets.T), ring.at(targets, outside=np.nan)
    assert np.isnan(found[np.abs(radii - 0.7) > 0.39]).all() and np.isfinite(found[np.abs(radii - 0.7) <= 0.3]).all()
    assert np.nanmax(np.abs(found - radii**2)) < 1e-7
    with pytest.raises(ValueError, match=r"points\[1\], \[1e\+300, 0.0\], is outside"):
        ring.at([[0.5, 0], [1e300, 0]])


def test_files_and_pictures(ring, tmp_path):
    ring.save(tmp_path / "ring.npz")
    copy = motes.load(tmp_path / "ring.npz")
    assert repr(copy) == repr(ring) and (copy.matrix != ring.matrix).nnz == 0 and np.array_equal(copy.rhs, ring.rhs)
    for name in ("ring.vtu", "ring.vtk"):
        mesh = meshio.read(copy.to_vtk(tmp_path / name))
        assert np.array_equal(mesh.point_data["u"].ravel(), ring.u)
        np.testing.assert_allclose(mesh.point_data["gradient"], 2 * mesh.points, atol=1e-6)
    dots = ring.plot().collections[0]
    np.testing.assert_allclose(dots.get_array(), (dots.get_offsets() ** 2).sum(axis=1), atol=1e-7)
    cube = box(0.1)
    assert solve_poisson(cube, 1, Dirichlet(cube.boundary, 0)).plot().name == cube.plot().name == "3d"


@pytest.mark.long
def test_the_demo(tmp_path, capsys):
    assert main(["demo", "poisson", "-o", str(tmp_path / "p.png")]) == 0
    assert capsys.readouterr().out.count("order 2.0") == 2 and np.asarray(Image.open(tmp_path / "p.png")).std() > 20
