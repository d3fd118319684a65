"""Clouds from meshes and their files."""

import meshio
import numpy as np
import pytest
from scipy.spatial import Delaunay
from scipy.spatial.transform import Rotation

from motes.meshfree import Dirichlet, Neumann, box, disc, from_mesh, rectangle, solve_poisson
from tests_py.helpers.scenes import reference

pytestmark = [pytest.mark.numerical, pytest.mark.quick]

SQUARE = rectangle(1 / 16)
TRIANGLES = Delaunay(SQUARE.points).simplices
SIDES = {name: np.c_[(own := np.flatnonzero(mask))[:-1], own[1:]] for name, mask in SQUARE.parts.items()}


@pytest.mark.parametrize("name, form", [("ring.vtu", None), ("ring.msh", "gmsh22")])
def test_a_mesh_gives_its_boundary(tmp_path, name, form):
    expected = disc(0.1, inner_radius=0.4)
    triangles = Delaunay(expected.points).simplices
    triangles = triangles[~expected.parts["inner"][triangles].all(axis=1)]
    triangles[::2] = triangles[::2, ::-1]
    tags = [np.full(len(triangles), 1), np.array([7])]
    meshio.Mesh(np.pad(expected.points, [(1, 0), (0, 1)]), [("triangle", triangles + 1), ("line", [[1, 2]])],
                cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
                field_data={"inlet": np.array([7, 1])} if form else None).write(str(tmp_path / name), form)
    cloud = from_mesh(tmp_path / name)
    np.testing.assert_allclose([cloud.points, cloud.normals], [expected.points, expected.normals], atol=1e-12)
    assert np.array_equal(cloud.parts["hole0"], expected.parts["inner"])
    assert not form or np.flatnonzero(cloud.parts["inlet"]).tolist() == [0, 1]


@pytest.mark.parametrize("name", ["bad.msh", "bad.vtu", "bad.what"])
def test_a_bad_mesh_file_does_not_end_the_interpreter(tmp_path, name):
    with pytest.raises(FileNotFoundError):
        from_mesh(tmp_path / name)
    (tmp_path / name).write_text("no mesh")
    with pytest.raises(ValueError, match="cannot read"):
        from_mesh(tmp_path / name)


def rows(table):
    return "".join(" ".join(map(str, row)) + "\n" for row in table)


def gmsh41():
    """The four sides are "walls", and the top is "lid" too."""
    count, blocks = len(SQUARE.points), [*((1, 1 + i, 1, lines) for i, lines in enumerate(SIDES.values())),
                                         (2, 1, 2, TRIANGLES)]
    total = sum(len(block[3]) for block in blocks)
    return ('$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$PhysicalNames\n3\n1 1 "walls"\n1 2 "lid"\n2 3 "all"\n'
            "$EndPhysicalNames\n$Entities\n0 4 1 0\n" + "".join(f"{i} 0 0 0 1 1 0 1 1 0\n" for i in (1, 2, 3))
            + f"4 0 0 0 1 1 0 2 1 2 0\n1 0 0 0 1 1 0 1 3 0\n$EndEntities\n$Nodes\n1 {count} 1 {count}\n2 1 0 {count}\n"
            + rows(np.arange(1, count + 1)[:, None]) + rows(np.pad(SQUARE.points, [(0, 0), (0, 1)]))
            + f"$EndNodes\n$Elements\n5 {total} 1 {total}\n"
            + "".join(rows([(*block[:3], len(block[3]))]) + rows(np.pad(block[3], [(0, 0), (1, 0)]) + 1)
                      for block in blocks) + "$EndElements\n")


def su2():
    markers = {"walls": np.concatenate(list(SIDES.values())), "lid": SIDES["top"]}
    return (f"NDIME= 2\nNELEM= {len(TRIANGLES)}\n" + rows(np.insert(TRIANGLES, 0, 5, axis=1))
            + f"NPOIN= {len(SQUARE.points)}\n" + rows(SQUARE.points) + "NMARK= 2\n"
            + "".join(f"MARKER_TAG= {name}\nMARKER_ELEMS= {len(lines)}\n" + rows(np.insert(lines, 0, 3, axis=1))
                      for name, lines in markers.items()))


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("coding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("name, text", [("a.msh", gmsh41), ("a.su2", su2)])
def test_groups_that_overlap(tmp_path, name, text, coding, newline):
    (tmp_path / name).write_bytes(text().replace("\n", newline).encode(coding))
    cloud = from_mesh(tmp_path / name)
    assert set(cloud.parts) == {"outer", "walls", "lid"} and np.array_equal(cloud.parts["lid"], SQUARE.parts["top"])
    result = solve_poisson(cloud, 0, [Dirichlet(cloud.parts["walls"], 0), Dirichlet(cloud.parts["lid"], 1)])
    assert result.at([0.5, 0.5]) == pytest.approx(0.25, abs=0.005)


def test_a_surface_in_two_groups_and_a_group_named_outer(tmp_path):
    tags = [np.full(len(TRIANGLES), 1), np.full(len(TRIANGLES), 2), np.full(16, 1), np.full(16, 5)]
    meshio.Mesh(SQUARE.points, [("triangle", TRIANGLES)] * 2 + [("line", SIDES["top"]), ("line", SIDES["left"])],
                cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
                field_data={"a": [1, 2], "b": [2, 2], "outer": [1, 1]}).write(str(tmp_path / "a.msh"), "gmsh22")
    parts = from_mesh(tmp_path / "a.msh").parts
    expected = {"outer_loop": SQUARE.boundary, "outer": SQUARE.parts["top"], "5": SQUARE.parts["left"]}
    np.testing.assert_equal(parts, expected)


@pytest.mark.parametrize("turn", [(0, 0, 0), (90, 0, 0), (0, 90, 0), (20, 50, 70)])
def test_a_flat_mesh_in_any_plane(turn):
    points = Rotation.from_euler("xyz", turn, degrees=True).apply(np.pad(SQUARE.points, [(0, 0), (0, 1)])) + 5
    cloud = from_mesh(meshio.Mesh(points, [("triangle", TRIANGLES)]))
    offsets, expected = cloud.points - cloud.points.mean(axis=0), SQUARE.points - 0.5
    np.testing.assert_allclose(offsets @ offsets.T, expected @ expected.T, atol=1e-12)
    np.testing.assert_allclose(cloud.normals @ offsets.T, SQUARE.normals @ expected.T, atol=1e-12)


# The nodes of a cell of a lattice, in halves of its side and in VTK's order.
HEXAHEDRON = ("000 200 220 020 002 202 222 022 100 210 120 010 102 212 122 012 001 201 221 021 011 211 101 121 110 112 "
              "111").split()
QUAD = "00 20 22 02 10 21 12 01 11".split()
CELLS = {
    **{f"quad{count}".replace("4", ""): [QUAD[:count]] for count in (4, 8, 9)},
    "triangle6": ["00 20 22 10 21 11".split(), "00 22 02 11 12 01".split()],
    **{f"hexahedron{count}".replace("8", ""): [HEXAHEDRON[:count]] for count in (8, 20, 27)},
    "wedge": ["000 200 220 002 202 222".split(), "000 220 020 002 222 022".split()],
    "tetra": [["000", one, other, "222"] for one, other in
              zip("200 200 020 020 002 002".split(), "220 202 220 022 202 022".split())],
}
CELLS["tetra10"] = [cell + ["".join(str((int(a) + int(b)) // 2) for a, b in zip(cell[i], cell[j]))
                            for i, j in ((0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3))] for cell in CELLS["tetra"]]


@pytest.mark.parametrize("kind", CELLS)
def test_every_kind_of_cell(kind):
    nodes = np.array([[list(map(int, node)) for node in cell] for cell in CELLS[kind]])
    axes = nodes.shape[-1]
    lattice, strides = (rectangle if axes == 2 else box)(1 / 6), 7 ** np.arange(axes)
    cells = (2 * np.indices([3] * axes).reshape(axes, -1).T @ strides)[:, None, None] + nodes @ strides
    cloud = from_mesh(meshio.Mesh(lattice.points, [(kind, cells.reshape(-1, nodes.shape[1]))]))
    np.testing.assert_allclose([cloud.points, cloud.normals],
                               [each[np.unique(cells)] for each in (lattice.points, lattice.normals)], atol=1e-12)
    assert np.array_equal(cloud.parts["outer"], cloud.boundary)


def test_the_two_faces_of_a_crack_stay_apart():
    x, y = (SQUARE.points - 0.5).T
    slit = np.flatnonzero((y == 0) & (x > 0))
    copies = np.arange(len(x))
    copies[slit] = len(x) + np.arange(len(slit))
    is_below = y[TRIANGLES].mean(axis=1, keepdims=True) < 0
    cloud = from_mesh(meshio.Mesh(np.c_[x, y][np.r_[:len(x), slit]],
                                  [("triangle", np.where(is_below, copies[TRIANGLES], TRIANGLES))]))
    side, reach = np.r_[np.where(y < 0, -1, 1), -np.ones(len(slit))], np.maximum(cloud.points[:, 0], 0)
    end = reach == 0.5
    result = solve_poisson(cloud, 12 * side * reach**2, [Neumann(cloud.boundary, 0), Dirichlet(end, side[end] / 16)])
    assert np.abs(result.u - side * reach**4).max() < 3e-3 and np.abs(result.gradient[:, 1]).max() < 0.02


@pytest.mark.parametrize("name, sizes", [("tagged_gmsh4", {"test": 9}), ("mixedtriquad", {"boundary": 22}),
                                         ("quadratic_tri", {"outer": 46}), ("box", {"top": 65, "front": 65})])
def test_public_meshes(name, sizes):
    cloud = from_mesh(reference(f"meshes/{name}.msh"))
    assert {part: cloud.parts[part].sum() for part in sizes} == sizes
    x, edge = cloud.points[:, 0], cloud.boundary
    result = solve_poisson(cloud, -x, Neumann(edge, cloud.normals[edge, 0]), c=-1)
    assert np.abs(result.u - x).max() < 1e-6 and (cloud.normals[x == x.max(), 0] > 0).all()


@pytest.mark.parametrize("points, cells, message", [
    (np.eye(3), ("line", [[0, 1]]), "cells are line"), (np.eye(3), ("triangle", [[0, 1, 9]]), "indices"),
    (np.eye(4, 3), ("triangle", [[0, 1, 2], [0, 1, 3]]), "one plane"),
    (SQUARE.points, ("triangle10", [range(10)]), "triangle10"),
])
def test_bad_meshes(points, cells, message):
    with pytest.raises(ValueError, match=message):
        from_mesh(meshio.Mesh(points, [cells]))
