"""Finite elements on the cells of a mesh, where stencils would not conserve heat."""

import dataclasses
import itertools

import meshio
import numpy as np
import pytest

import motes
from motes.meshfree import Cloud, Dirichlet, Neumann, Robin, from_mesh, solve_heat, solve_poisson
from tests_py.helpers.scenes import reference

pytestmark = [pytest.mark.numerical, pytest.mark.quick]

# The corners of a cell of a lattice, in VTK's order.
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
CUBE = [(*corner, z) for z in (0, 1) for corner in SQUARE]


def blocks(counts, spacing, keep=lambda *x: True, material=None, shuffle=False):
    """The cells of a lattice whose centres are kept, as a cloud. A function of the centres may give their materials."""
    axes = len(counts)
    nodes = np.indices(np.add(counts, 1)).reshape(axes, -1).T
    first = np.indices(counts).reshape(axes, -1).T
    first = first[np.broadcast_to(keep(*((first + 0.5) * spacing).T), len(first))]
    cells = np.ravel_multi_index(tuple((first[:, None] + (SQUARE if axes == 2 else CUBE)).T), np.add(counts, 1)).T
    order = np.random.default_rng(1).permutation(len(nodes)) if shuffle else np.arange(len(nodes))
    tags = {} if material is None else {"MaterialIDs": [1 + material(*((first + 0.5) * spacing).T)]}
    return from_mesh(meshio.Mesh(nodes[order] * spacing, [("quad" if axes == 2 else "hexahedron",
                                                           np.argsort(order)[cells])], cell_data=tags))


def ell(cells, axes=2, **keywords):
    """The unit square or cube, without the quarter in which both x and y are above a half."""
    return blocks([cells] * axes, 1 / cells, lambda x, y, *z: (x < 0.5) | (y < 0.5), **keywords)


def without_mesh(cloud):
    return Cloud(cloud.points, cloud.normals, cloud.parts)


def volumes(cloud):
    corners = cloud.points[cloud._mesh.simplices]
    return np.linalg.det(corners[:, 1:] - corners[:, :1]) / (2 if cloud.points.shape[1] == 2 else 6)


def integral(cloud, u):
    return volumes(cloud) @ u[cloud._mesh.simplices].mean(axis=1)


def heat_let_in(cloud, boundary, **keywords):
    """With no source, the integral of -c u is the heat that enters. A small c makes u all but constant, so that its
    values at the points give that integral."""
    return 1e-5 * integral(cloud, solve_poisson(cloud, 0, boundary, c=-1e-5, check=False, **keywords).u)


def at(cloud, axis, value):
    return np.isclose(cloud.points[:, axis], value)


def second_order_cell(kind):
    """One cell's nodes in VTK's order, and its volume."""
    corners, between, volume = {
        "tria": ([(0, 0), (1, 0), (0, 1)], "01 12 20", 1 / 2),
        "quad": (SQUARE, "01 12 23 30 0123", 1),
        "tetr": ([(0, 0, 0), *np.eye(3)], "01 12 02 03 13 23", 1 / 6),
        "pyra": ([*CUBE[:4], (0.5, 0.5, 1)], "01 12 23 30 04 14 24 34 0123", 1 / 3),
        "wedg": ([CUBE[i] for i in (0, 1, 3, 4, 5, 7)], "01 12 20 34 45 53 03 14 25 0143 1254 2035", 1 / 2),
        "hexa": (CUBE, "01 12 23 30 45 56 67 74 04 15 26 37 0374 1265 0154 2376 0123 4567 01234567", 1),
    }[kind[:4]]
    further = [np.mean([corners[int(corner)] for corner in ends], axis=0) for ends in between.split()]
    count = int("".join(filter(str.isdigit, kind)) or len(corners))
    return np.array([*corners, *further], float)[:count], volume


@pytest.mark.parametrize("kind", ["triangle6", "quad", "quad8", "quad9", "tetra10", "pyramid", "pyramid14", "wedge",
                                  "wedge18", "hexahedron", "hexahedron20", "hexahedron27"])
def test_each_kind_of_cell_is_filled_by_simplices_that_use_all_its_nodes(kind):
    nodes, volume = second_order_cell(kind)
    order = np.random.default_rng(0).permutation(len(nodes))
    cloud = from_mesh(meshio.Mesh(nodes[order], [(kind, [np.argsort(order)])]))
    assert volumes(cloud).min() > 0 and volumes(cloud).sum() == pytest.approx(volume)
    assert len(np.unique(cloud._mesh.simplices)) == len(nodes)

    # By the divergence theorem, the cones from the origin to outward facets add up to the volume.
    cones = np.linalg.det(cloud.points[cloud._mesh.facets]) / (2 if nodes.shape[1] == 2 else 6)
    assert cones.sum() == pytest.approx(volume)


def test_hexahedra_in_any_numbering_are_split_alike_on_the_faces_that_they_share():
    cloud = ell(4, axes=3, shuffle=True)
    assert np.array_equal(np.unique(cloud._mesh.facets), np.flatnonzero(cloud.boundary))
    assert heat_let_in(cloud, Neumann(cloud.boundary, 1)) == pytest.approx(5.5)


@pytest.mark.parametrize("order", [2, 4, 6])
def test_the_heat_sink_against_quadratic_elements(order):
    cloud = from_mesh(reference("meshes/sink_2mm.msh"))
    hot, cold = cloud.parts["hot"], cloud.parts["cold"]
    result = solve_poisson(cloud, 0, [Neumann(hot, 1), Dirichlet(cold, 0), Neumann(cloud.boundary & ~hot, 0)],
                           order=order)
    assert result.u.max() == pytest.approx(0.0598, rel=0.02)
    np.testing.assert_allclose(result.at(cloud.points), result.u, atol=1e-12)
    assert np.isfinite(result.gradient).all()


@pytest.mark.parametrize("shuffle", [False, True])
@pytest.mark.parametrize("rest_has_rim", [False, True])
@pytest.mark.parametrize("pad_comes_first", [False, True])
def test_a_pad_on_a_flat_face_gets_exactly_its_area(shuffle, rest_has_rim, pad_comes_first):
    cloud = blocks([8, 8, 2], 1 / 8, shuffle=shuffle)
    reach = np.abs(cloud.points[:, :2] - 0.5).max(axis=1)
    pad, within = at(cloud, 2, 0) & (reach < 0.26), at(cloud, 2, 0) & (reach < 0.24)
    boundary = [Neumann(cloud.boundary & ~(within if rest_has_rim else pad), 0), Neumann(pad, 3)]
    assert heat_let_in(cloud, boundary[::-1] if pad_comes_first else boundary) == pytest.approx(3 / 4)


def test_a_named_part_keeps_its_area_even_if_the_rest_is_smaller():
    cloud = blocks([8, 8], 1 / 8)
    heated = cloud.boundary & (cloud.points[:, 0] < 0.76)
    named = dataclasses.replace(cloud, parts={"heated": heated})
    assert heat_let_in(named, [Neumann(heated, 1), Neumann(cloud.boundary & ~heated, 0)]) == pytest.approx(2.5)


def test_a_flux_at_a_single_point_is_not_lost():
    cloud = ell(8)
    spot = at(cloud, 0, 0.25) & at(cloud, 1, 0)
    assert heat_let_in(cloud, [Neumann(spot, 1), Neumann(cloud.boundary & ~spot, 0)]) == pytest.approx(1 / 8)


def test_fluxes_that_overlap_are_averaged_with_a_warning():
    cloud = ell(8)
    with pytest.warns(motes.AccuracyWarning, match="overlap and differ"):
        assert heat_let_in(cloud, [Neumann(cloud.boundary, 0), Neumann(at(cloud, 1, 0), 1)]) == pytest.approx(0.5)


def random_patches(cloud, random):
    """A few faces, pads, spots and round patches, which may touch or overlap, and then the rest of the boundary."""
    patches = []
    for _ in range(random.integers(1, 4)):
        centre = random.choice(cloud.points[cloud.boundary])
        offsets = np.abs(cloud.points - centre)
        axis = random.integers(len(centre))
        face = at(cloud, axis, centre[axis])
        shapes = [face, face & (offsets.max(axis=1) < random.uniform(0.1, 0.6)),
                  np.linalg.norm(offsets, axis=1) < random.uniform(0.1, 0.6)]
        patch = cloud.boundary & shapes[random.integers(len(shapes))]
        patches.append(patch & ~np.any(patches, axis=0) if patches and random.random() < 0.5 else patch)
    rest = cloud.boundary & ~np.any(patches, axis=0)
    rest_with_rim = np.zeros_like(rest)
    rest_with_rim[cloud._mesh.facets[rest[cloud._mesh.facets].any(axis=1)]] = True
    patches.append([rest, rest_with_rim, cloud.boundary][random.choice(3, p=[0.5, 0.4, 0.1])])
    return [patches[number] for number in random.permutation(len(patches)) if patches[number].any()]


@pytest.mark.filterwarnings("ignore:.*overlap and differ")
@pytest.mark.parametrize("cloud", [ell(10), ell(4, axes=3, shuffle=True), blocks([6, 5, 1], [0.2, 0.2, 0.05])])
def test_the_flux_is_the_heat_that_the_solver_let_in_under_random_conditions(cloud):
    for seed in range(40):
        random = np.random.default_rng(seed)
        patches = random_patches(cloud, random)
        named = dataclasses.replace(cloud, parts={"first": patches[0]} if seed % 2 else {})
        for values in random.uniform(1, 3, len(patches)), np.eye(len(patches))[0]:
            result = solve_poisson(named, 0, list(map(Neumann, patches, values)), c=-1e-5, check=False)
            heat = 1e-5 * integral(cloud, result.u)  # As in heat_let_in, the small c makes this integral exact.
            assert result.flux(cloud.boundary) == pytest.approx(heat, rel=1e-6), seed

        # Only the first patch lets heat in now. The heat of a point that has no facet counts for the facets around it.
        if not result._integrals._walls.parts.patches.is_stray.any() and heat > 0:
            assert result.flux(patches[0]) == pytest.approx(heat, rel=1e-6), seed


def test_a_plate_that_is_one_cell_thick():
    cloud = blocks([6, 5, 1], [0.2, 0.2, 0.05], shuffle=True)
    across = solve_poisson(cloud, 0, [Neumann(at(cloud, 2, 0), 2), Dirichlet(at(cloud, 2, 0.05), 0)])
    np.testing.assert_allclose(across.u, 0.1 - 2 * cloud.points[:, 2], atol=1e-9)
    along = solve_poisson(cloud, 0, [Neumann(cloud.boundary, 0), Dirichlet(at(cloud, 0, 0), 0),
                                     Dirichlet(at(cloud, 0, 1.2), 1.2)], order=6)
    targets = np.random.default_rng(0).random((50, 3)) * [1.2, 1, 0.05]
    np.testing.assert_allclose(along.at(targets), targets[:, 0], atol=1e-8)
    np.testing.assert_allclose(np.vstack([along.gradient, along.gradient_at(targets)]) - [1, 0, 0], 0, atol=1e-6)
    assert np.isnan(along.at([[0.5, 0.5, 1], [1e300, 0, 0]], outside=np.nan)).all()


def smooth_solution(points):
    wave = np.array([1.5, 1, 0.5])[:points.shape[1]]
    return np.sin(points @ wave), np.cos(points @ wave)[:, None] * wave, -wave @ wave


@pytest.mark.parametrize("axes, cells", [(2, 16), (3, 8)])
@pytest.mark.parametrize("a", [0, 1, 1e6])
@pytest.mark.parametrize("is_halfway", [False, True])
def test_either_meaning_of_a_flux_on_an_edge_converges_at_second_order(axes, cells, a, is_halfway):
    errors = []
    for cloud in ell(cells, axes), ell(2 * cells, axes):
        u, gradient, curvature = smooth_solution(cloud.points)
        if is_halfway:
            faces = [(cloud.boundary, cloud.normals)]
        else:
            faces = [(sign * cloud.normals[:, axis] > 0.1, sign * np.eye(axes)[axis])
                     for axis, sign in itertools.product(range(axes), (-1, 1))]
        k = np.exp(cloud.points[:, 0])
        result = solve_poisson(cloud, k * (curvature * u + gradient[:, 0]) - u,
                               [Robin(face, a, 1, (a * u + (gradient * normal).sum(axis=1))[face])
                                for face, normal in faces], c=-1, k=k, check=False)
        errors.append([np.abs(result.u - u).max(), np.abs(result.gradient - gradient).mean()])
    assert (np.log2(np.divide(*errors)) > 1.5).all() and errors[1][0] < 0.01


def test_the_solution_is_linear_in_the_fluxes():
    cloud, random = ell(4, axes=3), np.random.default_rng(0)
    top = at(cloud, 2, 1)
    fluxes = random.normal(size=(2, len(cloud)))
    one, other, both = (solve_poisson(cloud, 0, [Robin(top, 2, 1, g[top]),
                                                 Neumann(cloud.boundary & ~top, g[cloud.boundary & ~top])],
                                      check=False).u
                        for g in (*fluxes, fluxes.sum(axis=0)))
    np.testing.assert_allclose(one + other, both, atol=1e-8)


def channel(material):
    """A bar along x with an L-shaped section."""
    return blocks([8, 4, 4], 1 / 8, lambda x, y, z: (y < 0.25) | (z < 0.25), material)


def solve_in_series(cloud, k):
    return solve_poisson(cloud, 0, [Neumann(cloud.boundary, 0), Dirichlet(at(cloud, 0, 0), 0),
                                    Dirichlet(at(cloud, 0, 1), 1)], k=k, check=False)


@pytest.mark.parametrize("contrast", [1e-6, 3, 1e6])
@pytest.mark.parametrize("end, winner", [(0.75, "1"), (0.75, "2"), (0.375, "2")])
def test_materials_in_series_are_exact_whichever_value_their_interface_has(contrast, end, winner):
    cloud = channel(lambda x, y, z: (x > 0.25) & (x < end))
    k = np.where(cloud.regions["2"] if winner == "2" else ~cloud.regions["1"], contrast, 1)
    x = cloud.points[:, 0]
    resistance = x + (np.clip(x, 0.25, end) - 0.25) * (1 / contrast - 1)
    np.testing.assert_allclose(solve_in_series(cloud, k).u, resistance / resistance.max(), atol=1e-7)


def test_the_cells_in_a_materials_corners_belong_to_it():
    cloud = ell(8, axes=3, material=lambda x, y, z: (np.abs([x - 0.25, y - 0.25, z - 0.5]) < 0.125).all(axis=0),
                shuffle=True)
    one, other = (solve_in_series(cloud, np.where(inside, 1e6, 1)).u
                  for inside in (cloud.regions["2"], ~cloud.regions["1"]))
    np.testing.assert_allclose(one, other, atol=1e-9)
    assert np.ptp(one[cloud.regions["2"]]) < 1e-5


def test_a_jump_without_regions_is_placed_to_within_a_cell():
    cloud = channel(None)
    x = cloud.points[:, 0]
    np.testing.assert_allclose(solve_in_series(cloud, np.where(x > 0.49, 1e6, 1)).u, np.minimum(2 * x, 1), atol=2 / 8)


def test_a_run_keeps_its_heat_while_k_changes_and_jumps():
    cloud = ell(4, axes=3)
    run = solve_heat(cloud, lambda x, y, z: x * y, Neumann(cloud.boundary, 0), dt=0.01, steps=8, save_every=1,
                     k=lambda x, y, z, t: np.where(x < 0.3, 1e6, 1) * (1 + 50 * t * z), source=2, check=False)
    np.testing.assert_allclose([integral(cloud, u - run.u[0]) for u in run.u], 1.5 * run.times, atol=1e-5)


def test_a_run_follows_k_in_time():
    cloud = ell(32)
    mode = np.cos(2 * np.pi * cloud.points[:, 0])
    run = solve_heat(cloud, mode, Neumann(cloud.boundary, 0), dt=0.002, t_end=0.04, k=lambda t: 30 * t + 0.1)
    np.testing.assert_allclose(run.u[-1], np.exp(-4 * np.pi**2 * 0.028) * mode, atol=0.01)


def test_only_fluxes_give_the_solution_of_zero_mean():
    cloud = ell(8)
    x = cloud.points[:, 0]
    result = solve_poisson(cloud, 0, Neumann(cloud.boundary, cloud.normals[cloud.boundary, 0]))
    np.testing.assert_allclose(result.u, x - x.mean(), atol=1e-8)


@pytest.mark.filterwarnings("ignore::motes.AccuracyWarning")
@pytest.mark.parametrize("case", ["convex", "no flux", "radius", "oblique", "high order", "moved", "more points"])
def test_stencils_stay_where_elements_are_not_needed_or_not_possible(case):
    cloud = blocks([24, 24], 1 / 24) if case == "convex" else ell(24)
    if case == "moved":
        cloud.points[[30, 31]] = cloud.points[[31, 30]]
    if case == "more points":
        cloud = dataclasses.replace(cloud, points=np.vstack([cloud.points, [0.1, 0.1]]),
                                    normals=np.vstack([cloud.normals, [0, 0]]))
    normals = cloud.normals + 0.3 * cloud.normals[:, ::-1] * [1, -1] if case == "oblique" else None
    boundary = Dirichlet(cloud.boundary, 0) if case == "no flux" else Robin(cloud.boundary, 1, 1, 0, normals)
    keywords = {"radius": {"h": 0.13}, "high order": {"order": 4}}.get(case, {})
    assert np.array_equal(*(solve_poisson(each, 1, boundary, **keywords).u for each in (cloud, without_mesh(cloud))))


@pytest.mark.parametrize("order", [2, 6])
def test_elements_step_in_where_no_stencil_can_be_fitted(order):
    cloud = blocks([1, 1], 1)
    boundary = Dirichlet(at(cloud, 0, 0), 0)
    with pytest.raises(ValueError, match="fitted|number of points"):
        solve_poisson(without_mesh(cloud), 0, boundary, order=order)
    with pytest.warns(motes.AccuracyWarning, match="no condition"):
        result = solve_poisson(cloud, -2, boundary, order=order)

    # The solution is 2x - x², which one cell gets right in the mean over its far side.
    assert result.at([1, 0.5]) == pytest.approx(1)


def test_stencils_in_a_plate_one_cell_thick_are_interpolated_in_its_cells():
    cloud = blocks([5, 5, 1], 0.2)
    result = solve_poisson(cloud, 0, Dirichlet(cloud.boundary, lambda x, y, z: x + z))
    assert result.at([0.3, 0.5, 0.1]) == pytest.approx(0.4)
    np.testing.assert_allclose(result.gradient - [1, 0, 1], 0, atol=1e-6)


def test_points_that_are_scaled_in_place_keep_their_mesh():
    cloud = ell(4, axes=3)
    cloud.points[:] *= 2
    assert heat_let_in(cloud, Neumann(cloud.boundary, 1)) == pytest.approx(22)


def test_threads_do_not_change_the_result():
    cloud = ell(14, axes=3)
    one, three = (solve_poisson(cloud, 1, Robin(cloud.boundary, 1, 1, 0), k=lambda x, y, z: 1 + x, threads=threads)
                  for threads in (1, 3))
    assert np.array_equal(one.u, three.u) and np.array_equal(one.gradient, three.gradient)


def test_a_saved_result_keeps_its_mesh_and_a_damaged_one_is_refused(tmp_path):
    cloud = ell(4, axes=3)
    result = solve_poisson(cloud, 1, Robin(cloud.boundary, 1, 1, 0), check=False)
    result.save(tmp_path / "result.npz")
    loaded = motes.load(tmp_path / "result.npz")
    np.testing.assert_allclose(loaded.matrix @ loaded.u, loaded.rhs, atol=1e-9)
    assert np.array_equal(loaded.gradient, result.gradient)
    with np.load(tmp_path / "result.npz") as arrays:
        np.savez(tmp_path / "damaged.npz", **{**arrays, "simplices": arrays["simplices"] + 1})
    with pytest.raises(ValueError, match="indices of points"):
        motes.load(tmp_path / "damaged.npz")


@pytest.mark.filterwarnings("ignore::motes.AccuracyWarning")
def test_a_checkpoint_that_knew_no_mesh_is_resumed(tmp_path):
    cloud = ell(8)
    first, resumed = (solve_heat(each, 1, Robin(cloud.boundary, 1, 1, 0), dt=0.01, steps=3,
                                 checkpoint=tmp_path / "run") for each in (without_mesh(cloud), cloud))
    assert np.array_equal(first.u, resumed.u)


@pytest.mark.parametrize("name, change, message", [
    ("facets", lambda facets: facets + 1000, "a point of the mesh's facets"),
    ("facets", lambda facets: np.c_[facets[:, 0], np.roll(facets[:, 1], 3)], "no side of any simplex"),
    ("simplices", lambda simplices: np.vstack([simplices, [-1, 0, 1]]), "a point of the mesh's simplices"),
    ("simplices", lambda simplices: simplices[:, ::-1].copy(), "inside out"),
])
def test_the_library_checks_a_mesh(name, change, message):
    cloud = ell(4)
    result = solve_poisson(cloud, 1, Robin(cloud.boundary, 1, 1, 0))
    mesh = cloud._mesh._replace(**{name: change(getattr(cloud._mesh, name))})
    with pytest.raises(ValueError, match=message):
        dataclasses.replace(result, _problem=dataclasses.replace(result._problem, mesh=mesh)).matrix
