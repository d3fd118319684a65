"""N-body gravity: all pairs or a tree, runs in time, and ready scenes."""

from ._forces import accelerations, energy
from ._run import Run
from ._scenes import Scene, colliding_galaxies, plummer, two_heavy_bodies
from ._simulate import simulate

__all__ = ["Run", "Scene", "accelerations", "colliding_galaxies", "energy", "plummer", "simulate", "two_heavy_bodies"]
