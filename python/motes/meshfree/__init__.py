"""Poisson's equation and the heat equation on clouds of points, by the Finite Pointset Method."""

from ._cloud import Cloud
from ._conditions import Dirichlet, Neumann, Robin
from ._derivatives import Derivatives, derivatives
from ._heat import solve_heat
from ._meshes import from_mesh
from ._neighbors import neighbors
from ._polygons import polygon
from ._run import Run
from ._shapes import box, disc, rectangle
from ._solution import Solution
from ._solve import solve_poisson

__all__ = ["Cloud", "Derivatives", "Dirichlet", "Neumann", "Robin", "Run", "Solution", "box", "derivatives", "disc",
           "from_mesh", "neighbors", "polygon", "rectangle", "solve_heat", "solve_poisson"]
