"""N-body gravity: all pairs, a tree or multipoles; runs in time, and ready scenes."""

from ._forces import accelerations, energy, potentials
from ._run import Run
from ._scenes import Scene, colliding_galaxies, galaxy_merger, plummer, two_heavy_bodies
from ._simulate import simulate

__all__ = ["Run", "Scene", "accelerations", "colliding_galaxies", "energy", "galaxy_merger", "plummer", "potentials",
           "simulate", "two_heavy_bodies"]
