"""Three-body divergence maps: how long a system and its slightly shifted twin stay together."""

from ._divergence import divergence_map, divergence_times
from ._results import DivergenceMap, DivergenceTimes
from ._system import System

__all__ = ["DivergenceMap", "DivergenceTimes", "System", "divergence_map", "divergence_times"]
