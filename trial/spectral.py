"""Spectral elements on unions of blocks and along a radius. They give the truth of the physical problems.

The elements end wherever the shape or the data change, and shrink geometrically towards those places. So layers,
jumps and reentrant corners are all resolved. Nothing here uses Motes.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import eval_legendre, roots_jacobi

from .separations import Floats
from .shapes import Mask, exposed_faces, grid_points, outer_product
from .walls import Walls

# Each element is this many times as long as its neighbour towards the nearest change.
_GROWTH = 4

# Data are sampled this share of an element inside it, so that each element sees its own side of a jump.
_INSET = 1e-7

# An iteration ends when it has reduced the residual to this share.
_RESIDUAL = 1e-9


@dataclass(frozen=True)
class Body:
    """A conducting body. Its `k` and `source` are functions of its coordinates that jump only at the `jumps`."""

    edges: tuple[Floats, ...]
    filled: Mask
    is_radial: bool
    walls: Walls
    k: Callable[[Floats], Floats]
    source: Callable[[Floats], Floats]
    jumps: tuple[Floats, ...]


@dataclass(frozen=True)
class Resolution:
    degree: int
    shortest: float  # Elements shrink until they are no longer than this.
    longest: float
    modes: int  # The size of the space in which a run in time is solved.


@cache
def _lobatto(degree: int) -> tuple[Floats, Floats, Floats, Floats]:
    """The nodes and weights on (-1, 1), and the matrices from values to Legendre coefficients and to derivatives."""
    nodes = np.r_[-1, roots_jacobi(degree - 1, 1, 1)[0], 1]
    polynomials = _legendre(nodes, degree)
    highest = polynomials[:, -1]
    weights = 2 / (degree * (degree + 1) * highest ** 2)
    derivative = np.outer(highest, 1 / highest) / (nodes[:, None] - nodes + np.eye(degree + 1))

    # A constant has no derivative, which settles the diagonal.
    derivative -= np.diag(derivative.sum(axis=1))
    return nodes, weights, np.linalg.inv(polynomials), derivative


def _legendre(places: Floats, degree: int) -> Floats:
    return np.asarray(eval_legendre(np.arange(degree + 1), places[:, None]))


class _Axis:
    """The elements along one axis. Arrays list each element's nodes in turn, so a shared node comes twice."""

    def __init__(self, changes: Floats, resolution: Resolution) -> None:
        self.degree = resolution.degree
        self.ends = _graded(changes, resolution)
        nodes, weights, _, derivative = _lobatto(self.degree)
        halves = np.diff(self.ends) / 2
        self.middles: Floats = self.ends[:-1] + halves
        self.places: Floats = (self.middles[:, None] + np.outer(halves, nodes * (1 - _INSET))).ravel()
        self.weights: Floats = np.ravel(halves[:, None] * weights)
        self.element, self.node = np.divmod(np.arange(len(self.places)), self.degree + 1)
        self.count = self.degree * len(halves) + 1
        self.values = sparse.identity(self.count, format="csr")[self.degree * self.element + self.node]
        self.slopes = sparse.kron(sparse.diags(1 / halves), derivative, format="csr") @ self.values

    def interpolation(self, places: Floats) -> tuple[NDArray[np.int64], Floats]:
        """Return the nodes of each place's element, and their weights."""
        element = np.clip(np.searchsorted(self.ends, places) - 1, 0, len(self.middles) - 1)
        local = (places - self.middles[element]) / (np.diff(self.ends)[element] / 2)
        weights = _legendre(local, self.degree) @ _lobatto(self.degree)[2]
        return self.degree * element[:, None] + np.arange(self.degree + 1), weights


def _graded(changes: Floats, resolution: Resolution) -> Floats:
    ends = list(changes)
    for start, end in itertools.pairwise(changes):
        length = (end - start) / 2
        if length > resolution.shortest:
            ends.append(start + length)
        while length > resolution.shortest:
            length /= _GROWTH
            ends += [start + length, end - length]
    pieces = [np.linspace(start, end, math.ceil((end - start) / resolution.longest), endpoint=False)
              for start, end in itertools.pairwise(np.unique(ends))]
    return np.asarray(np.concatenate([*pieces, changes[-1:]]))


class Elements:
    """The system mass du/dt + stiffness u = load of a body, for the nodes that no Dirichlet condition holds."""

    def __init__(self, body: Body, resolution: Resolution) -> None:
        self._modes = resolution.modes
        self._axes = [_Axis(np.union1d(edges, jumps), resolution) for edges, jumps in zip(body.edges, body.jumps)]
        axes = self._axes
        blocks = [np.searchsorted(edges, axis.middles) - 1 for edges, axis in zip(body.edges, axes)]
        filled = body.filled[np.ix_(*blocks)]
        of_nodes = np.ix_(*(axis.element for axis in axes))
        places = grid_points([axis.places for axis in axes])
        lengths = [axis.weights for axis in axes]
        volumes = np.where(filled[of_nodes], outer_product(lengths), 0).ravel()
        if body.is_radial:
            volumes = volumes * places[:, 0]
        conductances = volumes * body.k(places)
        summed = _kron([axis.values for axis in axes]).T.tocsr()
        gradient = [_kron([axis.slopes if axis is along else axis.values for axis in axes]) for along in axes]
        stiffness = sum(part.T @ sparse.diags(conductances) @ part for part in gradient)
        mass = summed @ volumes
        load = summed @ (volumes * body.source(places))

        self._held = np.zeros(len(mass))
        self._is_free = mass > 0
        indices = np.indices([len(axis.places) for axis in axes]).reshape(len(axes), -1)
        for facing, exposed in exposed_faces(filled).items():
            if facing not in body.walls:  # The centre of a disc has no wall.
                continue
            wall, axis, along = body.walls[facing], axes[facing.axis], indices[facing.axis]
            is_on_face = exposed[of_nodes].ravel() & (axis.node[along] == (axis.degree if facing.sign > 0 else 0))
            areas_times_k = summed @ (is_on_face * conductances / axis.weights[along])
            if wall.is_dirichlet:
                self._held[areas_times_k > 0] = wall.value
                self._is_free &= areas_times_k == 0
            else:
                stiffness = stiffness + sparse.diags(wall.a * areas_times_k)
                load += wall.value * areas_times_k
        self.mass: Floats = mass[self._is_free]
        self.load: Floats = (load - stiffness @ self._held)[self._is_free]
        self.stiffness: Any = sparse.csr_matrix(stiffness)[self._is_free][:, self._is_free]

    def steady(self, c: float, coordinates: Floats) -> Floats:
        """Solve div(k grad u) + c u + source = 0."""
        return self._at(coordinates, self._solver(self._shifted(-c), is_definite=c <= 0)(self.load), 1.0)

    def floating(self, coordinates: Floats) -> Floats:
        """Solve a balanced problem that has only Neumann conditions, up to a constant."""
        anchor = np.zeros(len(self.mass))
        anchor[self.mass.argmax()] = self.stiffness.diagonal()[self.mass.argmax()]
        return self._at(coordinates, self._solver(self.stiffness + sparse.diags(anchor))(self.load), 1.0)

    def modes(self, rate: float, load: Floats) -> tuple[Floats, Floats]:
        """Return the decay rates, slowest first, and the modes of unit mass that describe the response to a load.

        They come from the Krylov space of the inverse of (stiffness + rate mass), which suits times near 1 / rate.
        """
        shifted = self._shifted(rate)
        solve = self._solver(shifted)
        basis = np.empty((0, len(load)))
        vector = solve(load)
        for _ in range(min(self._modes, len(load))):
            size = np.linalg.norm(vector)
            for _ in range(2):  # The second pass removes what rounding has left of the first.
                vector = vector - (basis @ (shifted @ vector)) @ basis
            if np.linalg.norm(vector) <= _RESIDUAL * size:
                break
            basis = np.vstack([basis, vector / np.sqrt(vector @ (shifted @ vector))])
            vector = solve(self.mass * basis[-1])
        if not len(basis):  # There is no load.
            return np.empty(0), basis.T
        masses, mixtures = np.linalg.eigh((basis * self.mass) @ basis.T)
        masses = np.maximum(masses[::-1], np.finfo(float).eps * masses[-1])
        return 1 / masses - rate, basis.T @ mixtures[:, ::-1] / np.sqrt(masses)

    def transient(self, rate: float, responses: Callable[[Floats], Floats], factors: Floats,
                  coordinates: Floats) -> Floats:
        """Follow the body from u = 0 under its load times a history.

        `responses` gives the solutions of a' + λ a = history for an array of λ, with a row for each time. `factors`
        holds the history at those times.
        """
        rates, modes = self.modes(rate, self.load)
        states = (responses(rates) * (self.load @ modes)) @ modes.T
        return self._at(coordinates, states, factors[:, None])

    def _shifted(self, rate: float) -> Any:
        return self.stiffness + sparse.diags(rate * self.mass)

    def _solver(self, matrix: Any, is_definite: bool = True) -> Callable[[Floats], Floats]:
        """In space, a matrix's factors fill in so much that iterating is quicker."""
        if len(self._axes) == 3 and is_definite:
            return partial(_iterated, matrix)
        return _factored(matrix)

    def _at(self, coordinates: Floats, free: Floats, wall_factors: float | Floats) -> Floats:
        values = wall_factors * self._held
        values[..., self._is_free] = free
        count = len(coordinates)
        nodes, weights = np.zeros((count, 1), np.int64), np.ones((count, 1))
        for axis, places in zip(self._axes, coordinates.T):
            own_nodes, own_weights = axis.interpolation(places)
            nodes = (axis.count * nodes[:, :, None] + own_nodes[:, None]).reshape(count, -1)
            weights = (weights[:, :, None] * own_weights[:, None]).reshape(count, -1)
        starts = nodes.shape[1] * np.arange(count + 1)
        interpolation = sparse.csr_matrix((weights.ravel(), nodes.ravel(), starts), shape=(count, len(self._held)))
        return np.asarray(interpolation @ values.T).T


def count_nodes(body: Body, resolution: Resolution) -> int:
    elements = [len(_graded(np.union1d(edges, jumps), resolution)) - 1
                for edges, jumps in zip(body.edges, body.jumps)]
    return int(np.prod(resolution.degree * np.array(elements) + 1))


def _kron(factors: list[Any]) -> Any:
    return reduce(lambda left, right: sparse.kron(left, right, format="csr"), factors)


def _iterated(matrix: Any, load: Floats) -> Floats:
    """Solve by conjugate gradients with the diagonal. SciPy's own has no one name for its tolerance in all releases."""
    diagonal = matrix.diagonal()
    solution, residual, direction = np.zeros_like(load), load, load / diagonal
    first = square = residual @ direction
    for _ in range(len(load)):
        if square <= _RESIDUAL ** 2 * first:
            return solution
        image = matrix @ direction
        step = square / (direction @ image)
        solution = solution + step * direction
        residual = residual - step * image
        scaled = residual / diagonal
        previous, square = square, residual @ scaled
        direction = scaled + square / previous * direction
    return _factored(matrix)(load)


def _factored(matrix: Any) -> Callable[[Floats], Floats]:
    factors = splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=1e-3, options={"SymmetricMode": True})
    solve: Callable[[Floats], Floats] = factors.solve
    return solve
