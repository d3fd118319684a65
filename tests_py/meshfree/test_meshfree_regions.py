"""The regions of a mesh, from each kind of file."""

import meshio
import numpy as np
import pytest

from motes.meshfree import Cloud, disc, from_mesh, polygon, rectangle
from tests_py.helpers.clouds import L_SHAPE

pytestmark = pytest.mark.input_and_files

# Two unit squares side by side. The first point belongs to no cell, so the cloud's indices differ from the mesh's.
POINTS = np.array([(9, 9, 0), (0, 0, 0), (1, 0, 0), (2, 0, 0), (0, 1, 0), (1, 1, 0), (2, 1, 0)], float)
CELLS = [("line", [[1, 4]]), ("quad", [[1, 2, 5, 4]]), ("triangle", [[2, 3, 6], [2, 6, 5]])]
X = POINTS[1:, 0]
LEFT, RIGHT, BOTH, WALL = X <= 1, X >= 1, X >= 0, X == 0

# The same mesh for Gmsh. The left square is in the groups 1 and 3, the right one in 2 and 3, and the line in 1.
GMSH_NODES = [f"{x} {y} {z}" for x, y, z in POINTS]
GMSH_BODIES = {
    "2.2": ["$Nodes", "7", *(f"{number} {node}" for number, node in enumerate(GMSH_NODES, 1)), "$EndNodes",
            "$Elements", "7", "1 1 2 1 1 2 5", "2 3 2 1 1 2 3 6 5", "3 3 2 3 1 2 3 6 5", "4 2 2 2 2 3 4 7",
            "5 2 2 3 2 3 4 7", "6 2 2 2 2 3 7 6", "7 2 2 3 2 3 7 6", "$EndElements"],
    "4.1": ["$Entities", "0 1 2 0", "1 0 0 0 0 1 0 1 1 0", "1 0 0 0 1 1 0 2 1 3 0", "2 1 0 0 2 1 0 2 2 3 0",
            "$EndEntities", "$Nodes", "1 7 1 7", "2 1 0 7", *"1234567", *GMSH_NODES, "$EndNodes",
            "$Elements", "3 4 1 4", "1 1 1 1", "1 2 5", "2 1 3 1", "2 2 3 6 5", "2 2 2 2", "3 3 4 7", "4 3 7 6",
            "$EndElements"],
}
GMSH_NAMES = ["$PhysicalNames", "3", '1 1 "wall"', '2 1 "copper"', '2 3 "all"', "$EndPhysicalNames"]

ABAQUS_SQUARE = """*Part, name=Tile
*Node
1, 0, 0
2, 1, 0
3, 1, 1
4, 0, 1
*Element, type=CPS3, elset=Lower
1, 1, 2, 3
*Element, type=CPS3
2, 1, 3, 4
*Element, type=T2D2
3, 1, 4
*Elset, elset=Mixed
2, 3
*Nset, nset=Nodes, elset=Lower
*End Part
*Instance, name=A, part=Tile
*End Instance
"""


@pytest.mark.parametrize("version", GMSH_BODIES)
@pytest.mark.parametrize("has_names", [False, True])
def test_gmshs_groups_may_overlap_and_need_no_names(tmp_path, version, has_names):
    lines = ["$MeshFormat", f"{version} 0 8", "$EndMeshFormat", *GMSH_NAMES * has_names, *GMSH_BODIES[version], ""]
    (tmp_path / "a.msh").write_text("\n".join(lines))
    cloud = from_mesh(tmp_path / "a.msh")
    wall, left, both = ("wall", "copper", "all") if has_names else ("1", "1", "3")
    np.testing.assert_equal(cloud.regions, {left: LEFT, "2": RIGHT, both: BOTH})
    np.testing.assert_equal(cloud.parts, {"outer": BOTH, wall: WALL})


def test_a_set_of_cells_gives_a_region_and_its_lines_a_part():
    sets = {"copper": [[0], [0], []], "steel": [None, None, [0, 1]], "empty": [[], [], []]}
    cloud = from_mesh(meshio.Mesh(POINTS, CELLS, cell_sets=sets))
    np.testing.assert_equal(cloud.regions, {"copper": LEFT, "steel": RIGHT})
    np.testing.assert_equal(cloud.parts, {"outer": BOTH, "copper": WALL})
    assert repr(cloud).endswith("parts: outer, copper; regions: copper, steel>")


def test_a_set_of_cells_that_do_not_exist_is_left_out_with_a_warning():
    mesh = meshio.Mesh(POINTS, CELLS, cell_sets={"wrong": [[], [0], [2]], "steel": [[], [], [0, 1]]})
    with pytest.warns(UserWarning, match="cell set 'wrong' is left out"):
        cloud = from_mesh(mesh)
    np.testing.assert_equal(cloud.regions, {"steel": RIGHT})


@pytest.mark.parametrize("key, suffix", [("medit:ref", ".mesh"), ("nastran:ref", ".bdf"), ("avsucd:material", ".avs"),
                                         ("gmsh:physical", ".vtu"), ("CellEntityIds", ".vtk")])
def test_the_material_tags_of_other_formats(tmp_path, key, suffix):
    file = tmp_path / f"a{suffix}"
    meshio.Mesh(POINTS, CELLS[1:], cell_data={key: [[4], [7, 7]]}).write(file)
    np.testing.assert_equal(from_mesh(file).regions, {"4": LEFT, "7": RIGHT})


@pytest.mark.parametrize("key, tags, expected", [("medit:ref", [[5], [0], [1, 1]], {"0": LEFT, "1": RIGHT}),
                                                 ("medit:ref", [[5], [0], [0, 0]], {}),
                                                 ("gmsh:physical", [[5], [0], [1, 1]], {"1": RIGHT})])
def test_zero_is_a_material_only_beside_others_and_never_in_gmsh(key, tags, expected):
    cloud = from_mesh(meshio.Mesh(POINTS, CELLS, cell_data={key: tags}))
    np.testing.assert_equal(cloud.regions, expected)
    np.testing.assert_equal(cloud.parts["5"], WALL)


def test_netgens_materials_keep_their_names(tmp_path):
    names = {"copper": [4, 2], "steel": [7, 2]}
    mesh = meshio.Mesh(POINTS, CELLS[1:], cell_data={"netgen:index": [[4], [7, 7]]}, field_data=names)
    mesh.write(tmp_path / "a.vol")
    np.testing.assert_equal(from_mesh(tmp_path / "a.vol").regions, {"copper": LEFT, "steel": RIGHT})


def test_a_med_family_stands_for_several_groups():
    mesh = meshio.Mesh(POINTS, CELLS, cell_data={"cell_tags": [[0], [-1], [-2, -2]]})
    mesh.cell_tags = {-1: ["copper", "all"], -2: ["all"]}
    np.testing.assert_equal(from_mesh(mesh).regions, {"copper": LEFT, "all": BOTH})


def test_flac3ds_zones_in_two_blocks(tmp_path):
    corners = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (1, 1, 0), (0.5, 0.5, 1), (0.5, -1, 0.5)]
    lines = [f"G {number} {x} {y} {z}" for number, (x, y, z) in enumerate(corners, 1)]
    lines += ["Z P5 1 1 2 3 5 4", "Z T4 2 1 2 5 6", 'ZGROUP "rock" SLOT 1', " 1", 'ZGROUP "soil" SLOT 1', " 2", ""]
    (tmp_path / "a.f3grid").write_text("\n".join(lines))
    rock, soil = from_mesh(tmp_path / "a.f3grid").regions.values()
    assert np.flatnonzero(rock).tolist() == [0, 1, 2, 3, 4]
    assert np.flatnonzero(soil).tolist() == [0, 1, 4, 5]


def test_abaqus_sets_of_elements(tmp_path):
    (tmp_path / "a.inp").write_text(ABAQUS_SQUARE)
    cloud = from_mesh(tmp_path / "a.inp")
    np.testing.assert_equal(cloud.regions, {"Lower": [1, 1, 1, 0], "Mixed": [1, 0, 1, 1]})
    np.testing.assert_equal(cloud.parts, {"outer": [1, 1, 1, 1], "Nodes": [1, 1, 1, 0], "Mixed": [1, 0, 0, 1]})


def test_abaqus_sets_of_instances(tmp_path):
    second = "*Instance, name=B, part=Tile\n2, 0, 0\n*End Instance\n"
    sets = "*Elset, elset=Steel, instance=B, generate\n1, 2\n*Elset, elset=Feet\nA.Lower, B.1\n"
    (tmp_path / "a.inp").write_text(ABAQUS_SQUARE + second + sets)
    regions = from_mesh(tmp_path / "a.inp").regions
    assert set(regions) == {"Steel", "Feet", "A.Lower", "A.Mixed", "B.Lower", "B.Mixed"}
    np.testing.assert_equal(regions["Steel"], [0, 0, 0, 0, 1, 1, 1, 1])
    np.testing.assert_equal(regions["Feet"], [1, 1, 1, 0, 1, 1, 1, 0])
    np.testing.assert_equal(regions["B.Mixed"], [0, 0, 0, 0, 1, 0, 1, 1])


def test_other_clouds_have_no_regions():
    square = rectangle(0.5)
    for cloud in (square, disc(0.5), polygon(0.5, L_SHAPE), Cloud(square.points, square.normals, {})):
        assert cloud.regions == {}
        assert "regions" not in repr(cloud)
