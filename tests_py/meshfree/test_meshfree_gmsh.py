"""The files of Gmsh that meshio alone cannot read."""

import struct

import numpy as np
import pytest

from motes.meshfree import from_mesh

pytestmark = pytest.mark.input_and_files

SQUARE = [[0, 0], [1, 0], [1, 1], [0, 1]]
BOX = ("d", 0, 0, 0, 1, 1, 0)

# A row is a code of the struct module and its numbers. Of the two curves, only the first is in a group.
ENTITIES = [("Q", 0, 2, 1, 0),
            ("i", 1), BOX, ("Q", 1), ("i", 7), ("Q", 0),
            ("i", 2), BOX, ("Q", 0, 0),
            ("i", 1), BOX, ("Q", 0, 2), ("i", 1, 2)]


def partitioned(partitions):
    """Curve 4 is the interface. It has the tag of the surface that it cuts, which equals that of the group of lines."""
    return [("Q", partitions, 0), ("Q", 0, 2, 2, 0),
            ("i", 3, 1, 1), ("Q", 1), ("i", 1), BOX, ("Q", 1), ("i", 7), ("Q", 0),
            ("i", 4, 2, 1), ("Q", 2), ("i", 1, 2), BOX, ("Q", 1), ("i", 7), ("Q", 0),
            ("i", 2, 2, 1), ("Q", 1), ("i", 1), BOX, ("Q", 1), ("i", 7), ("Q", 0),
            ("i", 3, 2, 1), ("Q", 1), ("i", 2), BOX, ("Q", 1), ("i", 7), ("Q", 0)]


def section(name, rows, is_binary):
    if is_binary:
        body = b"".join(struct.pack(f"={len(numbers)}{code}", *numbers) for code, *numbers in rows)
    else:
        body = "\n".join(" ".join(map(str, numbers)) for _, *numbers in rows).encode()
    return b"$%b\n%b\n$End%b\n" % (name, body, name)


def square(is_binary=False, partitions=0, version=b"4.1", parametric=0, entities=ENTITIES):
    curves, surfaces = ((3, 4), (2, 3)) if partitions else ((1, 2), (1, 1))
    nodes = [("Q", 1, 4, 1, 4), ("i", 2, 1, parametric), ("Q", 4), ("Q", 1, 2, 3, 4), *(("d", *xy, 0) for xy in SQUARE)]
    elements = [("Q", 4, 4, 1, 4),
                ("i", 1, curves[0], 1), ("Q", 1), ("Q", 1, 1, 2), ("i", 1, curves[1], 1), ("Q", 1), ("Q", 2, 1, 3),
                ("i", 2, surfaces[0], 2), ("Q", 1), ("Q", 3, 1, 2, 3),
                ("i", 2, surfaces[1], 2), ("Q", 1), ("Q", 4, 1, 3, 4)]
    mode = b"1 8\n" + struct.pack("=i", 1) if is_binary else b"0 8"
    return b"".join([b'$MeshFormat\n%b %b\n$EndMeshFormat\n$PhysicalNames\n1\n1 7 "hot"\n$EndPhysicalNames\n'
                     % (version, mode), section(b"Entities", entities, is_binary),
                     section(b"PartitionedEntities", partitioned(partitions), is_binary) if partitions else b"",
                     section(b"Nodes", nodes, is_binary), section(b"Elements", elements, is_binary)])


@pytest.mark.parametrize("is_binary", [False, True])
@pytest.mark.parametrize("partitions", [0, 2], ids=["SaveAll", "partitioned"])
def test_elements_in_no_group_and_partitions(tmp_path, is_binary, partitions):
    (tmp_path / "a.msh").write_bytes(square(is_binary, partitions))
    cloud = from_mesh(tmp_path / "a.msh")
    assert cloud.points.tolist() == SQUARE
    np.testing.assert_equal(cloud.parts, {"outer": [True] * 4, "hot": [True, True, False, False]})


@pytest.mark.parametrize("is_binary", [False, True])
def test_a_reversed_curve_stays_in_its_group(tmp_path, is_binary):
    """Every entity is in a group here, so meshio reads the file without complaint."""
    entities = [("Q", 0, 2, 1, 0),
                ("i", 1), BOX, ("Q", 1), ("i", -7), ("Q", 0),
                ("i", 2), BOX, ("Q", 1), ("i", 8), ("Q", 0),
                ("i", 1), BOX, ("Q", 1), ("i", 9), ("Q", 0)]
    (tmp_path / "a.msh").write_bytes(square(is_binary, entities=entities))
    assert from_mesh(tmp_path / "a.msh").parts["hot"].tolist() == [True, True, False, False]


@pytest.mark.parametrize("contents, message", [
    (square(partitions=3), "only 2 of a mesh's 3 partitions.*PartitionSplitMeshFiles"),
    (square(parametric=1), "SaveParametric"), (square(version=b"4"), "format 4.0"),
    (square(True, 2)[:400], "if the file is whole")], ids=["split", "parametric", "old", "cut short"])
def test_the_rest_is_refused_with_what_to_export(tmp_path, contents, message):
    (tmp_path / "a.msh").write_bytes(contents)
    with pytest.raises(ValueError, match=message):
        from_mesh(tmp_path / "a.msh")


def write_one_cell(file, element_type, points, names=""):
    nodes = "".join(f"{number} {x} {y} {z}\n" for number, (x, y, z) in enumerate(points, 1))
    cell = " ".join(map(str, range(1, len(points) + 1)))
    file.write_text(f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{names}$Nodes\n{len(points)}\n{nodes}$EndNodes\n"
                    f"$Elements\n1\n1 {element_type} 2 0 1 {cell}\n$EndElements\n")


def test_groups_that_gmsh_has_lost_warn(tmp_path):
    write_one_cell(tmp_path / "a.msh", 2, np.eye(3), '$PhysicalNames\n1\n1 7 "hot"\n$EndPhysicalNames\n')
    with pytest.warns(UserWarning, match="hot.*SaveAll"):
        from_mesh(tmp_path / "a.msh")


# The nodes in Gmsh's order, and the outward normal of each face with the value of its product with a point.
WEDGE = ("000 400 040 004 404 044 200 020 002 220 402 042 204 024 224 202 022 222",
         [((0, 0, -1), 0), ((0, 0, 1), 4), ((-1, 0, 0), 0), ((0, -1, 0), 0), ((1, 1, 0), 4)])
PYRAMID = ("000 400 440 040 222 200 020 111 420 311 240 331 131 220",
           [((0, 0, -1), 0), ((-1, 0, 1), 0), ((0, -1, 1), 0), ((1, 0, 1), 4), ((0, 1, 1), 4)])


@pytest.mark.parametrize("element_type, count, corners, cell", [(18, 15, 6, WEDGE), (13, 18, 6, WEDGE),
                                                                (19, 13, 5, PYRAMID), (14, 14, 5, PYRAMID)])
def test_wedges_and_pyramids_of_second_order(tmp_path, element_type, count, corners, cell):
    """A node in the middle of a face has its normal, and one in the middle of an edge is halfway between two."""
    nodes, faces = cell
    points = np.array([list(map(int, node)) for node in nodes.split()[:count]])
    write_one_cell(tmp_path / "a.msh", element_type, points)
    expected = sum(np.outer(points @ normal == level, normal) / np.linalg.norm(normal) for normal, level in faces)
    expected /= np.linalg.norm(expected, axis=1, keepdims=True)
    np.testing.assert_allclose(from_mesh(tmp_path / "a.msh").normals[corners:], expected[corners:], atol=1e-7)
