"""The extrapolation of finite elements from a mesh and from the same mesh with its edges halved."""

import meshio
import numpy as np
import pytest

from motes.meshfree import Cloud, Dirichlet, Neumann, Robin, from_mesh, solve_heat, solve_poisson
from tests_py.helpers.scenes import reference

pytestmark = [pytest.mark.numerical, pytest.mark.quick]


def lattice(*lines, material=None):
    """The mesh of quadrilaterals or hexahedra between lines at the given coordinates along each axis."""
    points = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
    numbers = np.arange(points[..., 0].size).reshape(points.shape[:-1])
    corners = [numbers[:-1, :-1], numbers[1:, :-1], numbers[1:, 1:], numbers[:-1, 1:]]
    if len(lines) == 3:
        corners = [each[..., :-1] for each in corners] + [each[..., 1:] for each in corners]
    cells = np.column_stack([each.ravel() for each in corners])
    points = points.reshape(-1, len(lines))
    tags = {} if material is None else {"MaterialIDs": [1 + material(*points[cells].mean(axis=1).T)]}
    return from_mesh(meshio.Mesh(points, [("quad" if len(lines) == 2 else "hexahedron", cells)], cell_data=tags))


def strip(columns=12):
    """A strip ten times as long as it is wide, whose cells are thinnest at its lower wall."""
    return lattice(np.linspace(0, 10, columns + 1), np.linspace(0, 1, 41) ** 2)


def sagging(points):
    """The sine series for Δu = -1 on the rectangle that the points fill, with u = 0 on its sides."""
    x, y = (points - points.min(axis=0)).T
    waves = np.arange(1, 400, 2)[:, None] * np.pi / y.max()
    decay = np.exp(-waves * x) + np.exp(waves * (x - x.max()))
    modes = np.sin(waves * y) * decay / (1 + np.exp(-waves * x.max())) / waves**3
    return y * (y.max() - y) / 2 - 4 / y.max() * modes.sum(axis=0)


def error_of(result, exact):
    return np.abs(result.u - exact).max() / np.abs(exact).max()


def padded_block():
    """A block of 3 by 3 by 1.5, a mask of the square pad in the middle of its base, and one of its top."""
    cloud = lattice(np.linspace(0, 3, 10), np.linspace(0, 3, 10), np.linspace(0, 1.5, 5))
    x, y, z = cloud.points.T
    return cloud, (z == 0) & (np.abs(x - 1.5) < 0.51) & (np.abs(y - 1.5) < 0.51), z == 1.5


def heating(cloud, pad, top):
    return [Neumann(pad, 1), Dirichlet(top, 0), Neumann(cloud.boundary & ~pad, 0)]


@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize("mesh", ["strip", "flat plate"])
def test_a_stretched_mesh_whose_spacing_is_three_decay_lengths_is_right(mesh, order):
    cloud = strip() if mesh == "strip" else from_mesh(reference("meshes/mesh_flatplate_65x65.su2"))
    result = solve_poisson(cloud, -1, Dirichlet(cloud.boundary, 0), order=order)
    error = error_of(result, sagging(cloud.points))
    assert error < 0.01
    assert error / 5 < result.error < 5 * error


@pytest.mark.parametrize("order", [2, 6])
def test_the_aerofoil_is_right_at_its_peak_and_its_trailing_edge(order):
    """The values are from linear elements in SciPy, extrapolated from the mesh refined once and refined twice."""
    right = {11739: 1764.44, 10: 19.69, 15: 54.02, 7990: 578.16, 8387: 797.26}
    cloud = from_mesh(reference("meshes/mesh_RAE2822_turb.su2"))
    result = solve_poisson(cloud, -1, Dirichlet(cloud.boundary, 0), order=order)
    np.testing.assert_allclose(result.u[list(right)], list(right.values()), atol=0.003 * max(right.values()))


def test_the_peak_under_a_pad_that_is_three_cells_wide_agrees_with_a_cosine_series():
    cloud, pad, top = padded_block()
    result = solve_poisson(cloud, 0, heating(cloud, pad, top), check=False)

    # The hottest nodes lie a sixth from the pad's centre along both axes.
    modes = np.arange(400)
    waves = 2 * np.pi / 3 * modes
    shapes = np.where(modes == 0, 1, 2) / 3 * np.sinc(modes / 3) * np.cos(waves / 6)
    decays = np.maximum(np.hypot(waves[:, None], waves), 1e-9)
    assert result.u.max() == pytest.approx(shapes @ (np.tanh(1.5 * decays) / decays) @ shapes, rel=0.01)


def test_a_smooth_solution_on_a_regular_mesh_gains_more_than_an_order():
    errors = []
    for columns in 16, 32:
        cloud = lattice(np.linspace(0, 1, columns + 1), np.linspace(0, 0.2, 8 * columns + 1))
        x, y = cloud.points.T
        exact = np.sin(3 * x + 4 * y)
        k = np.exp(x)
        f = k * (3 * np.cos(3 * x + 4 * y) - 25 * exact) - x * exact
        errors.append(error_of(solve_poisson(cloud, f, Dirichlet(cloud.boundary, exact[cloud.boundary]), c=-x, k=k),
                               exact))
    assert np.log2(errors[0] / errors[1]) > 3


def test_the_solution_is_linear_in_all_its_data():
    cloud, pad, top = padded_block()
    rest = cloud.boundary & ~pad

    def solve(data):
        boundary = [Neumann(pad, data[1, pad]), Dirichlet(top, data[2, top]), Robin(rest, 2, 1, data[3, rest])]
        return solve_poisson(cloud, data[0], boundary, c=lambda x, y, z: -x, rtol=1e-13, check=False).u

    one, other = np.random.default_rng(0).normal(size=(2, 4, len(cloud)))
    np.testing.assert_allclose(solve(one) - 3 * solve(other), solve(one - 3 * other), rtol=0, atol=1e-10)


@pytest.mark.parametrize("floats", [False, True])
def test_the_exported_system_has_the_solution_that_is_returned(floats):
    cloud, pad, top = padded_block()
    boundary = [Neumann(pad, 1), Neumann(cloud.boundary & ~pad, 0)] if floats else heating(cloud, pad, top)
    result = solve_poisson(cloud, lambda x, y, z: x**2 / 40.5, boundary, check=False)
    assert result.matrix.shape == (len(cloud), len(cloud))
    np.testing.assert_allclose(result.matrix @ result.u, result.rhs, rtol=0, atol=1e-9)


def test_neither_the_check_nor_the_device_changes_the_solution():
    cloud = strip()
    walls = Dirichlet(cloud.boundary, 0)
    u = solve_poisson(cloud, -1, walls).u
    assert np.array_equal(solve_poisson(cloud, -1, walls, check=False).u, u)
    small = lattice(np.linspace(0, 10, 5), np.linspace(0, 1, 13))
    walls = Dirichlet(small.boundary, 0)
    on_cpu, emulated = (solve_poisson(small, -1, walls, device=device, check=False) for device in ("cpu", "emulator"))
    assert on_cpu.matrix.getnnz(axis=1).max() <= 9
    np.testing.assert_allclose(emulated.u, on_cpu.u, atol=1e-9)


def test_the_fluxes_balance_the_source():
    cloud = strip(40)
    assert solve_poisson(cloud, -1, Dirichlet(cloud.boundary, 0)).flux(cloud.boundary) == pytest.approx(-10)


def test_a_jump_in_c_keeps_a_constant_solution():
    """A parabola through such a jump would make c positive beside it."""
    cloud = strip()
    c = np.where(cloud.points[:, 0] > 5, -1e6, -1e-3) * (1 + cloud.points[:, 1] ** 2)
    np.testing.assert_allclose(solve_poisson(cloud, 3 * c, Dirichlet(cloud.boundary, 3), c=c, check=False).u, 3)


def test_a_flux_at_a_single_point_beside_a_corner_lets_in_exactly_its_heat():
    cloud = lattice(np.linspace(0, 1, 9), [0, 0.125])
    spot = (cloud.points == [0.25, 0]).all(axis=1)
    result = solve_poisson(cloud, 0, [Neumann(spot, 1), Neumann(cloud.boundary & ~spot, 0)], c=-1e-5, check=False)

    # So small a c leaves u nearly constant, at the heat over -c and the area.
    np.testing.assert_allclose(result.u, 1e5, rtol=1e-4)


def test_a_source_in_one_region_spills_little_into_the_next():
    cloud = lattice(np.linspace(0, 1, 11), np.linspace(0, 0.01, 9), material=lambda x, y: x > 0.5)
    x = cloud.points[:, 0]
    boundary = [Dirichlet(x == 0, 0), Neumann(cloud.boundary, 0)]
    result = solve_poisson(cloud, -1.0 * cloud.regions["2"], boundary, k=1 + cloud.regions["2"], check=False)

    # The nodes on the interface have the source too, which alone would make u too large by a tenth.
    beyond = np.maximum(x - 0.5, 0)
    assert error_of(result, (x - beyond) / 2 + beyond * (1 - beyond) / 4) < 0.04


def test_a_high_order_keeps_its_stencils_on_a_fine_stretched_mesh_and_in_time():
    fine = lattice(np.linspace(0, 1, 13), np.linspace(0, 1, 301))
    plain = Cloud(fine.points, fine.normals, fine.parts)
    assert np.array_equal(*(solve_poisson(each, -1, Dirichlet(fine.boundary, 0), order=4, check=False).u
                            for each in (fine, plain)))

    coarse = strip()
    plain = Cloud(coarse.points, coarse.normals, coarse.parts)
    assert np.array_equal(*(solve_heat(each, 1, Dirichlet(coarse.boundary, 0), dt=0.01, steps=1, order=4, check=False).u
                            for each in (coarse, plain)))
