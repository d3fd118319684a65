"""The graph of each of NumPy's functions gives what NumPy gives, at states other than those of the trace."""

import math

import numpy as np
import pytest
import scipy.linalg
import scipy.special

from motes._native import abi
from motes._tracing import Operation
from tests_py.helpers.tracing import evaluated, traced

pytestmark = [pytest.mark.input_and_files, pytest.mark.numerical]

RANDOM = np.random.default_rng(1)
MATRIX = RANDOM.normal(size=(6, 6))

# The last states have ties, halves, zeros and both signs.
STATES = [*RANDOM.normal(0, 2, (6, 6)), *RANDOM.uniform(0, 1, (2, 6)), np.array([0.5, 1.5, -2.5, 0, 1.5, -3]),
          np.array([-0.5, 2, 0.02, 4, -1, 0])]


def assert_as_numpy(function, states=STATES):
    def flat(t, y):
        return np.ravel(function(y))

    with np.errstate(all="ignore"):
        expected = [flat(0, state.copy()).astype(float) for state in states]
    graph = traced(flat, np.linspace(0.3, 0.9, 6), count=len(expected[0]))
    np.testing.assert_allclose([evaluated(graph, 0, state) for state in states], expected, rtol=1e-11, atol=1e-13)


@pytest.mark.quick
def test_the_operations_are_those_of_the_header():
    assert [each.name.lower() for each in Operation] == list(abi._names("OPERATION"))
    assert all(abi.constant(f"OPERATION_{each.name}") == each for each in Operation)


@pytest.mark.parametrize("name", """
    negative positive absolute fabs sign floor ceil trunc rint round sqrt cbrt square reciprocal exp exp2 expm1 log
    log2 log10 log1p sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh deg2rad rad2deg radians
    degrees sinc conjugate real isnan isinf isfinite signbit logical_not nan_to_num""".split())
def test_functions_of_one_number(name):
    assert_as_numpy(lambda y: [*getattr(np, name)(y), getattr(np, name)(y[0]), *getattr(np, name)([y[1], 0.25])])


@pytest.mark.parametrize("name", """
    add subtract multiply divide power float_power floor_divide remainder fmod arctan2 hypot minimum maximum fmin fmax
    logaddexp logaddexp2 heaviside copysign less less_equal greater greater_equal equal not_equal logical_and logical_or
    logical_xor isclose""".split())
def test_functions_of_two_numbers(name):
    function = getattr(np, name)
    states = [state for state in STATES if state.all() or name not in ("remainder", "fmod")]
    assert_as_numpy(lambda y: [*function(y[:3], y[3:]), *function(y, 1.5), function(2.0, y[0])], states)


def in_place(y):
    z = y.copy()
    z[:3] += z[3:]
    z *= 2
    z[0] -= 1
    z[1:] /= 3
    np.multiply(z, y, out=z)
    np.add.at(z, [0, 0, 2], y[:3])
    z[[4, 5]] = z[[5, 4]]
    return z


def views(y):
    result = np.zeros(6)
    positions, velocities = np.split(result, 2)
    positions[:] = y[3:]
    np.reshape(velocities, (3, 1))[1] = y[0]
    np.asarray(result, dtype=float)[5] = y[1]
    return result


def masks(y):
    z = np.zeros_like(y)
    is_large = y > 0.6
    z[is_large] = -2 * np.sqrt(y[is_large]) + y[is_large]
    z[~is_large] += 1
    z[y < 0] = y[0]
    return [*z, y[is_large].sum(), np.sum(y[y < 0]**2), *y[np.arange(6) % 2 == 0]]


def gravity(y):
    x = y.reshape(3, 2)
    differences = x[None] - x[:, None]
    distances = np.linalg.norm(differences, axis=-1)
    np.fill_diagonal(distances, np.inf)
    return (np.array([1.0, 2, 3])[:, None] * differences / distances[..., None]**3).sum(axis=1)


def laplacian(y):
    padded = np.pad(y, 1)
    return padded[2:] - 2 * y + padded[:-2] + np.convolve(y, [1, -2, 1], "same")


def matrix(y, order):
    return MATRIX[:order, :order] + np.outer(y[:order], y[::-1][:order])


EXPRESSIONS = {
    "operators": lambda y: [y[0] % 0.7, 3 % (1 + y[1]**2), y[0] // 0.3, -y[0], +y[1], abs(y[2]), 2**y[3], y[4]**3,
                            *divmod(y[5], 0.9), round(y[0]), round(y[1], 1), *(y[0] * np.arange(3)), *(y[:2] - [1, 2])],
    "comparisons": lambda y: [y[0] == 0.5, y[3] != 0, 0 == y[3], *(y == 0), *(y >= y[1]), 1 < y[0], y[0] <= y[1]],
    "logic": lambda y: [(y[0] > 0) & (y[1] < 1), (y[0] > 0) | (y[1] < 0), ~(y[2] > 0), (y[0] > 0) ^ (y[1] > 0),
                        (y[0] > 0) * (y[1] > 0), True & (y[0] > 0), np.any(y > 3), (y > -1).all(), *~(y > 0)],
    "counts": lambda y: [np.sum(y > 0), sum(y > 0), np.count_nonzero(y), *np.cumsum(y > 0), (y > 0).mean(),
                         *(y > 0).astype(float), *y.astype(int), (y > 0) @ y],
    "where": lambda y: [*np.where(y > 0, y, -2 * y), np.where(y[0] > 0, 1, 0), *np.where([True, False], y[:2], 9),
                        np.where(y[3], 1, 2)],
    "select": lambda y: np.select([y < -1, y < 1], [y**2, 3], default=y[0]),
    "piecewise": lambda y: np.piecewise(y, [y < 1, y < -1], [np.sin, -4, lambda x: x**2]),
    "clip": lambda y: [*np.clip(y, -1, 1), *y.clip(None, y[0]), np.clip(y[0], 0, None), *y.clip(min=0)],
    "dot": lambda y: [*(MATRIX @ y), *(y @ MATRIX), y @ y, *MATRIX.dot(y), y.dot(y), np.dot([1, 0, 2], y[:3]),
                      np.vdot(y, y), np.inner(y, y), *(y.reshape(2, 3) @ y.reshape(3, 2)).ravel()],
    "tensors": lambda y: [*np.outer(y[:2], y).ravel(), *np.kron(y[:2], [1, 2]), *np.subtract.outer(y, y).sum(axis=1),
                          np.tensordot(y.reshape(2, 3), MATRIX[:2, :3]), np.trace(np.diag(y))],
    "cross": lambda y: [*np.cross(y[:3], y[3:]), *np.cross([0, 0, 1], y[:3]), *np.cross(y.reshape(2, 3), y[3:])[0]],
    "einsum": lambda y: [*np.einsum("ij,j->i", MATRIX, y), np.einsum("i,i", y, y), np.einsum("ii", np.outer(y, y)),
                         *np.einsum("...i,...i->...", y.reshape(2, 3), y[:3]), np.einsum("i,ij,j->", y, MATRIX, y),
                         *np.einsum("ji", y.reshape(2, 3))[0]],
    "norm": lambda y: [*(np.linalg.norm(y, order) for order in (None, 0, 1, 2, 3, np.inf, -np.inf)),
                       *(np.linalg.norm(y.reshape(2, 3), order) for order in (None, "fro", 1, -1, np.inf)),
                       *np.linalg.norm(y.reshape(2, 3), axis=0), np.linalg.norm([y[0], 1]), scipy.linalg.norm(y),
                       *np.linalg.norm(y.reshape(2, 3), 1, axis=-1, keepdims=True)[:, 0]],
    "reductions": lambda y: [y.sum(), y.mean(), y.prod(), y.min(), y.max(), np.sum([y[0], 1]), np.max([y[0], 0]),
                             *np.mean(y.reshape(2, 3), axis=0), *y.reshape(2, 3).max(axis=1), np.var(y), y.std(),
                             np.sum(y, where=y > 0), np.max(y, initial=1), np.sum(y[:0]), np.ptp(y),
                             np.average(y, weights=np.arange(6)), *y.reshape(2, 3).sum(1, keepdims=True)[0]],
    "running": lambda y: [*np.cumsum(y), *y.cumprod(), *np.diff(y), *np.diff(y, 2), *np.diff(y, prepend=0),
                          *np.cumsum(y.reshape(2, 3), axis=1)[1]],
    "moving": lambda y: [*np.roll(y, 1), *np.concatenate([y[:2], [1], [y[0]], np.ones(2)]), *np.flip(y), *y[[1, 0]],
                         *np.stack([y[:3], y[3:]], axis=1)[1], *np.hstack([y[0], y[3:], 2]), *np.vstack([y, y]).T[1],
                         *(np.r_[y[3:], 0, y[0]] > 0), *np.append(y, 1), *np.tile(y[:2], 2), *np.atleast_1d(y[0]),
                         *np.max([y, 0 * y], axis=0), *np.block([[y[:2]], [y[2], 1]])[1], *np.column_stack([y, y])[1]],
    "making": lambda y: [*np.ones_like(y), *np.full_like(y, y[0]), *np.full(2, y[1]), *np.array(y, dtype=np.float64),
                         *np.array([[y[0], 1], [2, y[1]]], float) @ y[:2], *(np.eye(2) * y[0])[0], np.zeros_like(y[0]),
                         *np.fromiter((2 * each for each in y), float), np.float64(y[0]), y[0][..., None][0]],
    "polynomials": lambda y: [np.polyval([1, -2, 3], y[0]), *np.polyval(y[:3], y), np.poly1d([2, 1])(y[0]),
                              np.polynomial.polynomial.polyval(y[0], [1, 2, 3])],
    "interp": lambda y: [*np.interp(y, [-1, 0, 0.7, 2], [3, 1, 4, -1]), np.interp(y[0], [0, 1], y[1:3], -5, 5),
                         *np.interp(y, [0.2, 1, 1.7], [1, 5, 2], period=2), np.interp(0.3, [0, 1], y[:2]),
                         *np.interp(y, [0, 1, 1, 2], [0, 0, 1, 3])],
    "scipy": lambda y: [*scipy.special.expit(300 * y), *scipy.linalg.expm(0.1 * np.eye(6)) @ y,
                        *scipy.linalg.solve(matrix(y, 2), y[:2]), scipy.special.gamma(2.5) * y[0]],
    "constants": lambda y: [*np.linalg.eigvalsh(np.diag(np.arange(6.0))) * y, *np.linalg.solve(MATRIX, y),
                            *y[np.argsort(np.cos(np.arange(6.0)))], *np.float32([0.1, 0.2]) * y[:2]],
    **{f"linalg {order}": lambda y, order=order: [
        *np.linalg.solve(matrix(y, order), y[:order]), *np.linalg.inv(matrix(y, order))[0],
        np.linalg.det(matrix(y, order))] for order in range(1, 6)},
    "math": lambda y: [math.sin(y[0]), math.atan2(y[0], y[1]), math.hypot(*y[:3]), math.log(1 + y[0]**2, 3),
                       math.fsum(y), math.prod(each for each in y), math.floor(y[0]), math.dist(y[:3], y[3:]),
                       math.pow(2, y[0]), math.exp(y[1]), math.copysign(2, y[1]), math.sqrt(4), math.fabs(y[2])],
    "builtins": lambda y: [min(y), max(y[0], 0, y[1]), max(abs(each) for each in y), sum(y), float(y[0]), int(y[1]),
                           float(y[0] > 0), any(y > 3), all(each > -1 for each in y), pow(y[0], 2), max(1, 2)],
    **{function.__name__: function for function in (in_place, views, masks, gravity, laplacian)},
}


@pytest.mark.parametrize("name", EXPRESSIONS)
def test_functions_of_arrays(name):
    assert_as_numpy(EXPRESSIONS[name], STATES[:8] if name == "gravity" else STATES)


def test_a_solve_pivots_for_each_state():
    """Each state puts a zero where elimination in a fixed order would divide by it. The result has no jump."""
    def solve(t, y):
        return np.linalg.solve([[y[0], 1, 2], [1, y[1], 1], [y[2], 3, 1]], [1, 2, 3])

    graph = traced(solve, [1, 2, 3])
    for state in ([0, 0, 0], [1, 1, 5], [1e-20, 2, 0]):
        np.testing.assert_allclose(evaluated(graph, 0, state), solve(0, state), rtol=1e-13)
    assert not graph.jumps_with


def test_a_singular_matrix_has_the_determinant_zero():
    graph = traced(lambda t, y: np.linalg.det(MATRIX[:4, :4] * y), [1, 2, 3, 4], count=1)
    assert evaluated(graph, 0, [0, 1, 1, 1]) == 0


@pytest.mark.parametrize("function, jumps_with", [
    (lambda t, y: abs(y) + np.clip(y, 0, 1) + np.maximum(y, t) + np.interp(y, [0, 1], [2, 3]) + np.sinc(y), set()),
    (lambda t, y: np.where(t > 1, y, 0), {"t"}),
    (lambda t, y: np.sign(y), {"y"}),
    (lambda t, y: y % 1, {"y"}),
    (lambda t, y: [np.sign(y), y][1], set()),
])
def test_jumps_are_told_from_kinks(function, jumps_with):
    assert traced(function, [0.5]).jumps_with == jumps_with


def test_equal_nodes_are_shared_and_unused_ones_dropped():
    def repetitive(t, y):
        np.exp(y[0] + t)
        return np.sin(y[0] * y[1]) + 0, 1 * np.sin(y[1] * y[0])

    graph = traced(repetitive, [1, 2]).graph
    assert graph.operations.tolist() == [Operation.INPUT, Operation.INPUT, Operation.MULTIPLY, Operation.SIN]
    assert graph.outputs.tolist() == [3, 3]


def test_the_zeros_of_a_matrix_make_no_nodes():
    banded = np.eye(300, k=1) - 2 * np.eye(300)
    assert len(traced(lambda t, y: banded @ y, np.ones(300)).graph) < 1000


def test_a_power_stays_a_power():
    assert traced(lambda t, y: y**2, [3]).graph.operations[-1] == Operation.POWER
