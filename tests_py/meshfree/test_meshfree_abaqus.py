"""Clouds from Abaqus input files."""

import meshio
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from motes.meshfree import from_mesh

pytestmark = pytest.mark.input_and_files

CORNERS = np.array([[0, 0, 0], [2, 0, 0], [0, 3, 0], [0, 0, 4]], float)
NODES = "*Node\n1, 0., 0., 0.\n2, 2., 0., 0.\n3, 0., 3., 0.\n4, 0., 0., 4.\n"
ELEMENT = "*Element, type=DC3D4\n1, 1, 2, 3, 4\n"
TETRAHEDRON = NODES + ELEMENT
PART = f"*Part, name=Tip\n{TETRAHEDRON}*End Part\n"

ASSEMBLY = """*Heading
Two plates, as Abaqus/CAE writes them
*Part, name=Plate
*Node
1, 0., 0.
2, 1., 0.
3, 1., 1.
4, 0., 1.
*Element, type=DC2D3
1, 1, 2, 3
2, 1, 3, 4
*Nset, nset=Base, generate
1, 2, 1
*End Part
*Part, name=Unused
*Node
1, 7., 7.
*End Part
*Part, name="Empty, at first"
*End Part
*Assembly, name=Assembly
*Instance, name=Left, part=Plate
*End Instance
*Instance, name=Right, part="Empty, at first"
5., 0.5, 0.
*Node
1, 0., 0.
2, 2., 0.
3, 0., 2.
*Element, type=CPE3
1, 1, 2, 3
*Element, type=T2D2, elset=Slope
2, 2, 3
*End Instance
*Node
1, 9., 9., 0.
*Element, type=MASS, elset=Weight
1, 1
*Nset, nset=Hot, instance=Left
4,
*Nset, nset=Hot, instance=Right
3,
*Nset, nset=Cold
Left.Base, Right.1
*End Assembly
*Step
*Node Output
NT,
*End Step
"""


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, coding="utf-8"):
        (tmp_path / "mesh.inp").write_bytes(text.encode(coding))
        return from_mesh(tmp_path / "mesh.inp")

    return write_and_read


def members(cloud):
    return {name.lower(): np.flatnonzero(mask).tolist() for name, mask in cloud.parts.items()}


@pytest.mark.parametrize("change, coding", [
    (str, "utf-8"), (str.lower, "utf-8-sig"), (str.upper, "utf-16"),
    *((lambda text, end=end: text.replace("\n", end), "latin-1")
      for end in ("\r\n", "\r", ",\n", "\n\n  ", "\n** At 20 °C\n")),
    (lambda text: text.replace(", type", ",\ntype").replace(", generate", ",\ngenerate"), "utf-8"),
    (lambda text: text.replace("1, 1, 2, 3", "1, 1,\n2, 3").replace("5., 0.5, 0.", "5.D0, .5"), "utf-8")])
def test_every_instance_is_in_its_place_with_its_sets(read, change, coding):
    cloud = read(change(ASSEMBLY), coding)
    assert cloud.points.tolist() == [[0, 0], [1, 0], [1, 1], [0, 1], [5, 0.5], [7, 0.5], [5, 2.5]]
    assert members(cloud) == {"outer": [4, 5, 6], "hole0": [0, 1, 2, 3], "hot": [3, 6], "cold": [0, 1, 4],
                              "left.base": [0, 1], "right.slope": [5, 6]}


def test_an_instance_is_translated_and_then_rotated(read):
    cloud = read(PART + "*Instance, name=A, part=Tip\n*End Instance\n"
                 "*Instance, name=B, part=Tip\n10, 20, 30\n1, 1, 0, 2, 3, 2, 50\n*End Instance\n")
    turn = Rotation.from_rotvec(np.radians(50) * np.array([1, 2, 2]) / 3)
    np.testing.assert_allclose(cloud.points, [*CORNERS, *turn.apply(CORNERS + [9, 19, 30]) + [1, 1, 0]], atol=1e-13)


@pytest.mark.parametrize("data, degrees", [("1, 2, 3", (0, 0)), ("1, 2, 3, 1, 7, 9", (90, 0)),
                                           ("1, 2, 3, 1, 7, 3\n1, 4, 8", (90, 90))])
def test_a_local_system_holds_until_the_next(read, data, degrees):
    cloud = read(f"*System\n{data}\n{NODES}*System\n*Node\n5, -8, -8, -8\n{ELEMENT}2, 2, 3, 4, 5\n")
    expected = Rotation.from_euler("ZX", degrees, degrees=True).apply(CORNERS) + [1, 2, 3]
    np.testing.assert_allclose(cloud.points, [*expected, [-8, -8, -8]], atol=1e-14)


def test_included_files_continue_the_text(read, tmp_path):
    (tmp_path / "more").mkdir()
    (tmp_path / "more" / "nodes.txt").write_text(NODES.removeprefix("*Node\n"))
    (tmp_path / "more" / "elements.inp").write_text(ELEMENT)
    for nodes in ("*Node, input=more/nodes.txt", "*Node\n*Include, input=more\\nodes.txt"):
        assert np.array_equal(read(f"{nodes}\n*Include, input=more/elements.inp\n").points, CORNERS)


def test_the_sets_of_a_lone_instance_keep_their_short_names(read):
    sets = ("*Element, type=S3, elset=Face\n1, 1, 2, 3\n*Nset, nset=Rim, elset=face\n*Nset, nset=Set-1\n1\n"
            "*Nset, nset=Odd, generate\n1, 999999999999, 2\n")
    cloud = read(f"*Part, name=Tip\n{TETRAHEDRON}{sets}*End Part\n*Instance, name=A, part=Tip\n*End Instance\n"
                 "*Nset, nset=Set-1, instance=A\n4\n")
    assert members(cloud) == {"outer": [0, 1, 2, 3], "face": [0, 1, 2], "rim": [0, 1, 2], "odd": [0, 2], "set-1": [3],
                              "a.set-1": [0]}
    assert np.array_equal(read(PART).points, CORNERS)


@pytest.mark.parametrize("element", ["CPS6", "CPE6MH", "DC2D6", "DCAX6", "STRI65"])
def test_plane_elements_of_second_order(read, element):
    nodes = "*Node\n1, 0, 0\n2, 2, 0\n3, 0, 2\n4, 1, 0\n5, 1, 1\n6, 0, 1\n"
    cloud = read(f"{nodes}*Element, type={element}\n1, 1, 2, 3, 4, 5, 6\n")
    np.testing.assert_allclose(cloud.normals[3:], [[0, -1], [0.5**0.5] * 2, [-1, 0]], atol=1e-15)


def test_a_file_that_meshio_wrote_gives_what_meshio_reads(tmp_path):
    file = tmp_path / "mesh.inp"
    cells = [("tetra", [[0, 1, 2, 3]]), ("triangle", [[0, 1, 3]]), ("line3", [[0, 1, 2]])]
    meshio.Mesh(CORNERS, cells, point_sets={"top": np.array([3])}).write(str(file))
    np.testing.assert_equal(vars(from_mesh(file)), vars(from_mesh(meshio.read(str(file)))))


def test_a_tie_warns(read):
    with pytest.warns(UserWarning, match=r"\*Tie"):
        read(TETRAHEDRON + "*Tie, name=glue\none, other\n")


@pytest.mark.parametrize("text, message", [
    *((f"{TETRAHEDRON}*{name}\n1, 4\n", rf"line 8: \*{name} is not read; export") for name in ("NGEN", "ELGEN")),
    (TETRAHEDRON.replace("*Node", "*Node, system=C"), "SYSTEM=C"),
    (TETRAHEDRON.replace("DC3D4", "CIN3D8"), "CIN3D8 is not known; export"),
    (TETRAHEDRON.replace("DC3D4", "C3D8"), "line 7: element 1 does not have the 8 nodes"),
    (TETRAHEDRON.replace("DC3D4", "B31"), "cells are line"),
    (TETRAHEDRON.replace(", type=DC3D4", ""), "needs the parameter TYPE"),
    (TETRAHEDRON.replace(", type", " type"), "commas between"),
    (TETRAHEDRON.replace("2., ", "<width>, "), "line 3: .*<width>"),
    (TETRAHEDRON.replace("2., ", "2,5, "), "line 3: .*three coordinates"),
    (TETRAHEDRON.replace("3, 4\n", "3, 5\n"), "node 5"),
    (TETRAHEDRON + "*Node\n1, 5, 5, 5\n", "node 1 is defined a second time"),
    (TETRAHEDRON + "*Nset, nset=A\nB\n", "'B' is neither"),
    (PART + PART.replace("Tip", "Toe"), "TIP, TOE, but no"), (PART + PART, "named Tip too"),
    (PART + "*Instance, name=A, part=Toe\n", "named Toe"),
    (PART + "*Instance, name=A, part=Tip\n0, 0, 0\n1, 1, 1, 1, 1, 1, 90\n", "no axis"),
    ("*Instance, library=old, instance=A\n", "imported"),
    ("*Include, input=mesh.inp\n", "includes itself"), ("*Include, input=absent.inp\n", "absent.inp"),
    ("", r"no \*Element"), (NODES, r"no \*Element")])
def test_what_is_not_read_is_refused_by_name(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)
