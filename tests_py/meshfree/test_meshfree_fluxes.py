"""Fluxes through parts of the boundary and integrals over the domain, against exact solutions and balances."""

import dataclasses
import pickle
import warnings

import meshio
import numpy as np
import pytest

import motes
from motes import meshfree
from motes.meshfree import Cloud, Dirichlet, Neumann, Robin

L_SHAPE = [(0, 0), (1, 0), (1, 0.5), (0.5, 0.5), (0.5, 1), (0, 1)]


def unit(vectors):
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)


def scattered(cloud):
    inside = ~cloud.boundary
    cloud.points[inside] = np.random.default_rng(0).uniform(size=cloud.points[inside].shape)
    return cloud


def graded(cloud):
    cloud.points[:] = np.expm1(2 * cloud.points) / np.expm1(2)
    return cloud


def turned(cloud):
    """Rotates a cloud and shuffles its points."""
    random = np.random.default_rng(1)
    rotation = np.linalg.qr(random.normal(size=(cloud.points.shape[1],) * 2))[0]
    order = random.permutation(len(cloud.points))
    return Cloud(cloud.points[order] @ rotation, cloud.normals[order] @ rotation, {})


def extruded(cloud, layers):
    z = np.linspace(0, 1, layers + 1).repeat(len(cloud.points))
    normals = np.column_stack([np.tile(cloud.normals, (layers + 1, 1)), 1.0 * (z == 1) - (z == 0)])
    return Cloud(np.column_stack([np.tile(cloud.points, (layers + 1, 1)), z]), unit(normals), {})


def cracked(cells, is_staggered):
    """The unit square with a hairline crack from the middle of its left side to its centre."""
    square = meshfree.rectangle(1 / cells, jitter=0.3)
    x, y = meshfree.rectangle(1 / cells).points.T
    is_kept = ~(np.isclose(y, 0.5) & (x < 0.501))
    upper = np.arange(cells // 2) / cells
    lower = np.append(0, upper + 0.5 / cells) if is_staggered else upper
    along = np.concatenate([upper, lower, [0.5]])
    across = np.concatenate([-np.ones_like(upper), np.ones_like(lower), [0]])
    normals = np.column_stack([-1.0 * np.isin(along, [0, 0.5]), across])
    return Cloud(np.vstack([square.points[is_kept], np.column_stack([along, 0.5 - 1e-10 * across])]),
                 unit(np.vstack([square.normals[is_kept], normals])), {})


def ball(spacing):
    """Shells of points on Fibonacci spirals."""
    points = [np.zeros((1, 3))]
    for radius in np.linspace(0, 1, round(1 / spacing) + 1)[1:]:
        places = np.arange(round(4 * np.pi * (radius / spacing) ** 2)) + 0.5
        z = 1 - 2 * places / len(places)
        angles = np.pi * (1 + np.sqrt(5)) * places
        ring = np.sqrt(1 - z**2)
        points.append(radius * np.column_stack([ring * np.cos(angles), ring * np.sin(angles), z]))
    whole = np.vstack(points)
    return Cloud(whole, whole * np.isclose(np.linalg.norm(whole, axis=1, keepdims=True), 1), {})


def quadrilaterals(spacing):
    lattice = meshfree.rectangle(spacing, jitter=0.2)
    side = round(1 / spacing) + 1
    first = np.arange(side**2).reshape(side, side)[:-1, :-1].ravel()
    return meshfree.from_mesh(meshio.Mesh(lattice.points, [("quad", first[:, None] + [0, 1, side + 1, side])]))


def side(cloud, axis, place):
    return np.isclose(cloud.points[:, axis], place)


def quietly(solve, *arguments, **keywords):
    """The solver's own warnings about a rough cloud are not what these tests are about."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", motes.AccuracyWarning)
        return solve(*arguments, **keywords)


def fitted_order(spacings, errors):
    return np.polyfit(np.log(spacings), np.log(np.abs(errors)), 1)[0]


@pytest.mark.parametrize("make, volume, area", [
    (lambda: meshfree.rectangle(0.1, (1, 3, -1, 0)), 2, 6),
    (lambda: scattered(meshfree.rectangle(0.05)), 1, 4),
    (lambda: graded(meshfree.rectangle(0.1, jitter=0.3)), 1, 4),
    (lambda: turned(meshfree.polygon(0.1, L_SHAPE)), 0.75, 4),
    (lambda: meshfree.polygon(0.1, [(0, 0), (4, 0), (0, 3)], [[(0.5, 0.5), (1, 0.5), (1, 1), (0.5, 1)]]), 5.75, 14),
    (lambda: cracked(10, False), 1, 5),
    (lambda: cracked(10, True), 1, 5),
    (lambda: quadrilaterals(0.1), 1, 4),
    (lambda: turned(meshfree.box(0.2)), 1, 6),
    (lambda: scattered(meshfree.box(0.15)), 1, 6),
    (lambda: turned(extruded(meshfree.polygon(0.0625, L_SHAPE), 12)), 0.75, 5.5),
    (lambda: extruded(cracked(8, True), 6), 1, 7),
])
def test_volumes_and_areas_of_polyhedra_are_exact(make, volume, area):
    cloud = make()
    constant = quietly(meshfree.solve_poisson, cloud, 0, Dirichlet(cloud.boundary, 1))
    assert constant.integral() == pytest.approx(volume, rel=1e-8)
    heated = meshfree.solve_poisson(cloud, 0, Neumann(cloud.boundary, 3), c=-1, k=2, check=False)
    assert heated.flux(cloud.boundary) == pytest.approx(6 * area, rel=1e-8)


@pytest.mark.parametrize("cloud", [meshfree.rectangle(0.1, jitter=0.3), meshfree.box(0.2, jitter=0.3)])
def test_a_cloud_that_is_squeezed_a_thousandfold(cloud):
    """The exact u = x + 1000·y is put on the squeezed points, so that only the integration is tested."""
    result = meshfree.solve_poisson(cloud, 0, Dirichlet(cloud.boundary, lambda x, y, z=0: x + y))
    points = cloud.points * [1, 1e-3, 1][:cloud.points.shape[1]]
    squeezed = dataclasses.replace(result, _problem=dataclasses.replace(result._problem, points=points))
    assert squeezed.integral() == pytest.approx(1e-3, rel=1e-6)
    assert squeezed.flux(cloud.parts["top"]) == pytest.approx(1e3, rel=1e-6)


@pytest.mark.parametrize("size", [1e-60, 1, 1e60])
@pytest.mark.parametrize("axes", [2, 3])
def test_a_quadratic_is_exact_in_any_unit(axes, size):
    cloud = (meshfree.rectangle if axes == 2 else meshfree.box)(0.2 * size, (0, size) * axes, jitter=0.1)
    held = Dirichlet(cloud.boundary, lambda x, y, z=0: x * (x + y) / size**2)
    result = meshfree.solve_poisson(cloud, 6 / size**2, held, k=3)
    fluxes = [result.flux(cloud.parts[name]) / size ** (axes - 2) for name in ("left", "right", "bottom", "top")]
    assert fluxes == pytest.approx([-1.5, 7.5, -1.5, 1.5], rel=1e-6)
    assert result.integral() / size**axes == pytest.approx(7 / 12, rel=1e-8)


@pytest.mark.parametrize("make, spacings, kind", [
    *[(lambda spacing: meshfree.rectangle(spacing, jitter=0.3), [1 / 40, 1 / 56, 1 / 80], kind)
      for kind in ("Dirichlet", "Neumann", "stiff Robin")],
    (lambda spacing: graded(meshfree.rectangle(spacing)), [1 / 50, 1 / 70, 1 / 100], "Robin"),
    (quadrilaterals, [1 / 20, 1 / 32, 1 / 50], "Dirichlet"),
    *[(lambda spacing: meshfree.box(spacing, jitter=0.3), [1 / 8, 1 / 11, 1 / 14], kind)
      for kind in ("Dirichlet", "stiff Robin")],
])
def test_second_order_with_every_condition(make, spacings, kind):
    """Here u = exp(x + y) and k = 1 + x. The values at corners are meant along the halfway normal."""
    errors = []
    for spacing in spacings:
        cloud = make(spacing)
        x, y = cloud.points.T[:2]
        u = np.exp(x + y)
        slope = u * cloud.normals[:, :2].sum(axis=1)
        rest = cloud.boundary & ~side(cloud, 0, 0)
        other = {"Dirichlet": Dirichlet(rest, u[rest]), "Neumann": Neumann(rest, slope[rest]),
                 "Robin": Robin(rest, 4, 2, (4 * u + 2 * slope)[rest]),
                 "stiff Robin": Robin(rest, 1e5, 1, (1e5 * u + slope)[rest])}[kind]
        result = quietly(meshfree.solve_poisson, cloud, (3 + 2 * x) * u,
                         [Dirichlet(side(cloud, 0, 0), u[side(cloud, 0, 0)]), other], k=1 + x)
        found = [result.flux(side(cloud, 0, 0)), result.flux(side(cloud, 1, 0)), result.flux(side(cloud, 1, 1)),
                 result.integral()]
        errors.append(np.abs(np.divide(found, [1 - np.e, -np.e, np.e**2, (np.e - 1) ** 2]) - 1).sum())
    assert fitted_order(spacings, errors) > 1.8
    assert errors[-1] < 10 * spacings[-1] ** 2


@pytest.mark.parametrize("make, spacings, integral, flux", [
    (meshfree.disc, [0.2, 0.1, 0.05], np.pi / 2, -4 * np.pi),
    (ball, [1 / 4, 1 / 6, 1 / 8], 8 * np.pi / 15, -8 * np.pi),
])
def test_second_order_on_round_domains(make, spacings, integral, flux):
    """Here u = 1 − r²."""
    errors = []
    for spacing in spacings:
        cloud = make(spacing)
        result = meshfree.solve_poisson(cloud, -2 * cloud.points.shape[1], Dirichlet(cloud.boundary, 0))
        errors.append([result.flux(cloud.boundary) - flux, result.integral() - integral])
    assert min(fitted_order(spacings, each) for each in np.transpose(errors)) > 1.9


@pytest.mark.parametrize("cloud", [meshfree.rectangle(0.1), meshfree.box(0.125)])
def test_parts_are_the_stretches_between_their_points(cloud):
    parts = cloud.parts
    given = meshfree.solve_poisson(cloud, 0, Neumann(cloud.boundary, 1), c=-1)
    assert given.flux(parts["left"]) == pytest.approx(1)
    assert given.flux(parts["left"] | parts["top"]) == pytest.approx(2)
    assert given.flux(cloud.boundary & ~parts["left"]) == pytest.approx(len(parts) - 1)
    assert given.flux(np.flatnonzero(parts["top"] & (cloud.points[:, 0] < 0.501))) == pytest.approx(0.5)
    assert given.flux(lambda x, *others: x < 0.501) == pytest.approx(len(parts) / 2)

    held = meshfree.solve_poisson(cloud, -1, Dirichlet(cloud.boundary, 0))
    fluxes = [held.flux(part) for part in parts.values()]
    assert fluxes == pytest.approx([-1 / len(parts)] * len(parts), rel=0.005)
    assert sum(fluxes) == pytest.approx(-1, rel=1e-7)
    assert held.flux(~parts["left"]) == pytest.approx(sum(fluxes[1:]), rel=1e-12)


@pytest.mark.parametrize("has_end_points", [False, True])
@pytest.mark.parametrize("cloud", [meshfree.rectangle(0.1), meshfree.box(0.125), quadrilaterals(0.1)])
def test_a_heater_on_half_a_side_balances(cloud, has_end_points):
    cold = side(cloud, 1, 1)
    heater = side(cloud, 1, 0) & (cloud.points[:, 0] < 0.501)
    rest = cloud.boundary & ~cold & ~heater
    if has_end_points:
        rest |= heater & (np.isclose(cloud.points[:, 0], 0.5) | (np.count_nonzero(cloud.normals, axis=1) > 1))
    result = quietly(meshfree.solve_poisson, cloud, -4, [Neumann(rest, 0), Neumann(heater, 2), Dirichlet(cold, 0)], k=3)
    assert result.flux(heater) == pytest.approx(3, rel=1e-12)
    assert result.flux(rest) == 0
    assert result.flux(cold) == pytest.approx(-7, rel=1e-7)


def test_the_flux_past_a_reentrant_corner():
    """A square corner in a strip has the resistance of 1 − 2·ln(2)/π squares, and each arm adds about one."""
    cloud = meshfree.polygon(0.05, L_SHAPE)
    hot, cold = side(cloud, 0, 1), side(cloud, 1, 1)
    result = meshfree.solve_poisson(cloud, 0, [Neumann(cloud.boundary, 0), Dirichlet(hot, 1), Dirichlet(cold, 0)])
    assert result.flux(hot) == pytest.approx(1 / (3 - 2 * np.log(2) / np.pi), rel=0.005)
    assert result.flux(cold) == pytest.approx(-result.flux(hot), rel=1e-7)


@pytest.mark.parametrize("owner", ["first", "second"])
def test_layers_of_a_mesh_conduct_in_series_and_in_parallel(owner):
    """The points on the interface may have the k of either material."""
    lattice = meshfree.rectangle(0.125)
    first = np.arange(81).reshape(9, 9)[:-1, :-1].ravel()
    is_first = lattice.points[first, 0] < 0.24
    cloud = meshfree.from_mesh(meshio.Mesh(lattice.points, [("quad", first[:, None] + [0, 1, 10, 9])], cell_sets={
        "first": [np.flatnonzero(is_first)], "second": [np.flatnonzero(~is_first)]}))
    k = np.where(cloud.regions["first"] if owner == "first" else ~cloud.regions["second"], 1, 100)
    for axis, conductance in (0, 1 / (0.25 + 0.0075)), (1, 0.25 + 75):
        hot, cold = side(cloud, axis, 0), side(cloud, axis, 1)
        boundary = [Neumann(cloud.boundary, 0), Dirichlet(hot, 1), Dirichlet(cold, 0)]
        result = quietly(meshfree.solve_poisson, cloud, 0, boundary, k=k)
        assert result.flux(hot) == pytest.approx(conductance, rel=0.005)


def test_separate_pieces_balance_separately():
    first, second = meshfree.rectangle(0.1), meshfree.rectangle(0.1, (1.02, 2.02, 0.03, 1.03))
    cloud = Cloud(np.vstack([first.points, second.points]), np.vstack([first.normals, second.normals]), {})
    is_first = cloud.points[:, 0] < 1.01
    result = meshfree.solve_poisson(cloud, 1.0 * is_first, [Robin(cloud.boundary & is_first, 1, 1, 0),
                                                            Neumann(cloud.boundary & ~is_first, 0)], check=False)
    assert result.flux(is_first) == pytest.approx(1, rel=1e-7)
    assert result.flux(~is_first) == 0


def test_a_condition_along_an_oblique_direction():
    cloud = meshfree.rectangle(0.1)
    oblique = Neumann(cloud.parts["right"], 3 / np.sqrt(2), normals=(1, 1))
    held = Dirichlet(cloud.parts["left"] | cloud.parts["top"] | cloud.parts["bottom"], lambda x, y: x + 2 * y)
    assert meshfree.solve_poisson(cloud, 0, [oblique, held]).flux(cloud.parts["right"]) == pytest.approx(1)


def warming(spacing):
    """A run with u = exp(x − t)·cos y + t·x² and k = 1 + t, in which all the data change."""
    cloud = meshfree.rectangle(spacing, jitter=0.3)

    def u(x, y, t):
        return np.exp(x - t) * np.cos(y) + t * x**2

    boundary = [Dirichlet(cloud.boundary & ~cloud.parts["right"], u),
                Neumann(cloud.parts["right"], lambda x, y, t: np.exp(x - t) * np.cos(y) + 2 * t)]
    return cloud, meshfree.solve_heat(
        cloud, lambda x, y: u(x, y, 0), boundary, dt=spacing / 2, t_end=0.4, save_every=round(0.4 / spacing),
        k=lambda t: 1 + t, source=lambda x, y, t: x**2 - np.exp(x - t) * np.cos(y) - 2 * t * (1 + t))


def test_each_state_of_a_run_has_its_own_data():
    spacings = [0.1, 0.05, 0.025]
    errors = []
    for spacing in spacings:
        cloud, run = warming(spacing)
        t = run.times
        decay = np.exp(-t) * np.sin(1)
        exact = [-(1 + t) * decay, (1 + t) * (np.e * decay + 2 * t), (np.e - 1) * decay + t / 3]
        found = [[run.flux(cloud.parts["left"], state=state), run.flux(cloud.parts["right"], state=state),
                  run.integral(state=state)] for state in range(len(t))]
        errors.append(np.abs(np.transpose(found) - exact).max())
    assert fitted_order(spacings, errors) > 1.8
    assert errors[-1] < 1e-3


def test_the_fluxes_of_a_run_give_the_growth_of_its_integral():
    cloud = meshfree.rectangle(0.05)
    hot = cloud.parts["bottom"] & (cloud.points[:, 0] < 0.501)
    run = meshfree.solve_heat(cloud, 0, [Robin(cloud.boundary & ~hot, 1, 1, 0), Dirichlet(hot, 1)], dt=0.01, steps=21,
                              save_every=1, source=2, check=False)
    growth = (run.integral(state=21) - run.integral(state=19)) / 0.02
    assert run.flux(cloud.boundary, state=20) + 2 == pytest.approx(growth, rel=0.01)


def test_saved_and_pickled_results_give_the_same(tmp_path):
    cloud, run = warming(0.1)
    top = cloud.parts["top"]
    expected = [run.flux(top, state=state) for state in range(3)]
    run.save(tmp_path / "run.npz")
    for copy in motes.load(tmp_path / "run.npz"), pickle.loads(pickle.dumps(run)):
        assert [copy.flux(top, state=state) for state in range(3)] == expected

    with np.load(tmp_path / "run.npz") as arrays:
        np.savez(tmp_path / "old.npz", **{name: arrays[name] for name in arrays if not name.startswith("history")})
    old = motes.load(tmp_path / "old.npz")
    assert old.flux(top) == pytest.approx(expected[-1], rel=0.01)
    with pytest.warns(motes.AccuracyWarning, match="only for its last step"):
        old.flux(top, state=1)

    results = [meshfree.solve_poisson(cloud, 1, Dirichlet(cloud.boundary, 0), threads=threads) for threads in (1, 2)]
    results[0].save(tmp_path / "result.npz")
    results.append(motes.load(tmp_path / "result.npz"))
    assert len({(result.flux(top), result.integral()) for result in results}) == 1


def test_a_part_may_be_named_even_after_saving(tmp_path):
    cloud, run = warming(0.1)
    steady = meshfree.solve_poisson(cloud, 0, Dirichlet(cloud.boundary, lambda x, y: x + 2 * y))
    assert [steady.flux(name) for name in ("left", "right", "bottom", "top")] == pytest.approx([-1, 1, -2, 2])
    for result in steady, run:
        result.save(tmp_path / "new.npz")
        assert motes.load(tmp_path / "new.npz").flux("top") == result.flux(cloud.parts["top"])
        with np.load(tmp_path / "new.npz") as arrays:
            np.savez(tmp_path / "old.npz", **{name: arrays[name] for name in arrays if not name.startswith("part_")})
        with pytest.raises(ValueError, match=r"saved without the names.*cloud.parts\['top'\]"):
            motes.load(tmp_path / "old.npz").flux("top")


def test_conditions_are_told_apart_although_their_indices_rise_throughout():
    """The rest of the boundary begins at the point after the heater's last, so the indices show no break."""
    cloud = meshfree.rectangle(0.1)
    heater = side(cloud, 1, 0) & (cloud.points[:, 0] < 0.301)
    conditions = [Neumann(heater, 5), Neumann(cloud.boundary & ~heater, 1)]
    for boundary in conditions, conditions[::-1]:
        result = quietly(meshfree.solve_poisson, cloud, 0, boundary, c=-1)
        assert result.flux(cloud.boundary) == pytest.approx(5 * 0.3 + 3.7)


def test_the_first_state_has_the_flux_of_u0():
    cloud = meshfree.rectangle(0.2)
    run = meshfree.solve_heat(cloud, lambda x, y: x, Dirichlet(cloud.boundary, 0), dt=0.1, steps=1, source=5,
                              check=False)
    assert run.flux(cloud.parts["right"], state=0) == pytest.approx(1)


def test_data_need_not_exist_at_time_zero():
    cloud = meshfree.rectangle(0.2)
    run = quietly(meshfree.solve_heat, cloud, 0, Neumann(cloud.boundary, lambda t: 1 / t), dt=0.25, steps=2)
    assert run.flux(cloud.boundary) == pytest.approx(8)


def test_doubtful_fluxes_are_loud():
    cloud = meshfree.rectangle(0.05)
    parts = cloud.parts
    jumping = quietly(meshfree.solve_poisson, cloud, 0, [Dirichlet(cloud.boundary, 0), Dirichlet(parts["top"], 1)])
    with pytest.warns(motes.AccuracyWarning, match="true flux is infinite"):
        jumping.flux(parts["top"])
    assert jumping.flux(parts["bottom"]) == pytest.approx(-np.log(2) / np.pi, rel=0.005)

    layer = quietly(meshfree.solve_poisson, cloud, 0, [Neumann(cloud.boundary, 0), Dirichlet(parts["left"], 1)], c=-4e4)
    with pytest.warns(motes.AccuracyWarning, match=r"may be off by \d+%.*finer"):
        layer.flux(parts["left"])

    for nothing in [], ~cloud.boundary:
        with pytest.warns(motes.AccuracyWarning, match="selects no stretch"):
            assert jumping.flux(nothing) == 0

    forgetful = Cloud(cloud.points, cloud.normals * ~parts["top"][:, None], {})
    with pytest.warns(motes.AccuracyWarning, match="could not be traced"):
        quietly(meshfree.solve_poisson, forgetful, 0, Dirichlet(cloud.boundary, 1)).integral()


def test_bad_input_is_refused():
    cloud = meshfree.rectangle(0.2)
    held = Dirichlet(cloud.boundary, 0)
    points = cloud.points
    steady = quietly(meshfree.solve_poisson, points, 1, held)
    for bare in steady, quietly(meshfree.solve_heat, points, 1, held, dt=1, steps=1):
        with pytest.raises(ValueError, match="need a Cloud, because"):
            bare.flux(cloud.boundary)
        with pytest.raises(ValueError, match="need a Cloud, because"):
            bare.integral()
    run = meshfree.solve_heat(cloud, 1, held, dt=1, steps=1, check=False)
    with pytest.raises(ValueError, match="one of the cloud's parts, got 'west'; its parts are left, right"):
        run.flux("west")
    with pytest.raises(ValueError, match="it has no parts"):
        quietly(meshfree.solve_poisson, Cloud(points, cloud.normals, {}), 1, held).flux("left")
    with pytest.raises(ValueError, match="where"):
        run.flux(cloud.boundary[1:])
    with pytest.raises(ValueError, match="state"):
        run.integral(state=2)


@pytest.mark.parametrize("c", [-3, -300, -3e3, -3e5])
def test_a_small_flux_through_a_thin_layer_is_right_or_loud(c):
    """The left wall carries far more heat than the right one, whose own flux must still not be wrong in silence."""
    cloud = meshfree.rectangle(0.05)
    left, right = cloud.parts["left"], cloud.parts["right"]
    conditions = [Dirichlet(left, 1), Dirichlet(right, 0), Neumann(cloud.boundary & ~left & ~right, 0)]
    solution = meshfree.solve_poisson(cloud, -1, conditions, c=c, check=False)
    rate = np.sqrt(-c)
    exact = -np.tanh(rate / 2) / rate - 2 * rate * np.exp(-rate) / (1 - np.exp(-2 * rate))
    if rate * 0.05 < 1:
        assert solution.flux("right") == pytest.approx(exact, rel=0.05)
    else:
        with pytest.warns(motes.AccuracyWarning, match="layer"):
            solution.flux("right")
