"""Vortex particles in an unbounded plane: particle in cell, the direct sum, and P3M."""

from ._flows import simulate, velocities
from ._patches import patch, two_patches
from ._run import Run
from ._vorticity import Vorticity

__all__ = ["Run", "Vorticity", "patch", "simulate", "two_patches", "velocities"]
