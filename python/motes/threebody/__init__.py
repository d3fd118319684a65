"""Three-body divergence maps: how long a system and its slightly shifted twin stay together."""

from ._divergence import divergence_map, divergence_times
from ._results import DivergenceMap, DivergenceTimes
from ._system import System
from ._trajectory import Trajectory, trajectory
from ._twins import TwinOrbits
from ._zoom import Zoom, zoom

__all__ = ["DivergenceMap", "DivergenceTimes", "System", "Trajectory", "TwinOrbits", "Zoom", "divergence_map",
           "divergence_times", "trajectory", "zoom"]
