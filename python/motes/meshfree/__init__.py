"""Poisson's equation on clouds of points, by the Finite Pointset Method."""

from ._cloud import Cloud
from ._conditions import Dirichlet, Neumann, Robin
from ._meshes import from_mesh
from ._neighbors import neighbors
from ._polygons import polygon
from ._shapes import box, disc, rectangle
from ._solution import Solution
from ._solve import solve_poisson

__all__ = ["Cloud", "Dirichlet", "Neumann", "Robin", "Solution", "box", "disc", "from_mesh", "neighbors", "polygon",
           "rectangle", "solve_poisson"]
