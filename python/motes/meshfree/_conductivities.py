"""Carries k from a cloud's points to its simplices and to the facets of its boundary."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from .._native import library
from .._native.compute import Compute
from ._problem import Problem
from ._triangulation import Triangulation


class Conductivities(NamedTuple):
    """The mean of k in each simplex, and k at each corner of each facet."""

    in_simplices: Floats
    on_facets: Floats


def conductivities(problem: Problem, mesh: Triangulation, threads: int | None) -> Conductivities:
    """A mesh knows where its materials meet. Without one, a simplex across a jump of k gets the harmonic mean."""
    k = problem.k
    found = Conductivities(np.full(len(mesh.simplices), k[0]), k[mesh.facets])
    if (k == k[0]).all():
        return found
    if problem.mesh is not None:
        Compute("cpu", threads).call(lambda on: library.call("poisson_conductivities", problem.native(), on, *found),
                                     np.inf, None, "integration")
        return found

    at_corners = k[mesh.simplices]
    is_on_plateau = np.zeros(len(k), bool)
    is_on_plateau[mesh.simplices[(at_corners == at_corners[:, :1]).all(axis=1)]] = True
    harmonic = 1 / (1 / at_corners).mean(axis=1)
    means = np.where(is_on_plateau[mesh.simplices].any(axis=1), harmonic, at_corners.mean(axis=1))
    return Conductivities(means, found.on_facets)
