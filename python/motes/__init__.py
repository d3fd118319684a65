"""Fast particle simulation: NumPy arrays in, SIMD and GPU kernels in C# underneath.

Importing Motes starts nothing. The runtime of the kernels starts at the first call that computes.
"""

from . import ensemble, heat, linalg, meshfree, nbody, ode, orbits, threebody, vortex
from ._output.animation import Animation
from ._errors import (AccuracyWarning, CompatibilityWarning, ConvergenceError, DeviceError, PrecisionWarning,
                      SimulationError, TooLargeError)
from ._info import info
from ._storage import load
from ._version import __version__

__all__ = ["AccuracyWarning", "Animation", "CompatibilityWarning", "ConvergenceError", "DeviceError",
           "PrecisionWarning", "SimulationError", "TooLargeError", "__version__", "ensemble", "heat", "info",
           "linalg", "load", "meshfree", "nbody", "ode", "orbits", "threebody", "vortex"]
