"""Many copies of your own differential equations, written in Python and compiled for the vector lanes or a GPU."""

from ._divergence import divergence_times
from ._results import DivergenceTimes, History, Solution
from ._simulate import simulate
from ._status import Status

__all__ = ["DivergenceTimes", "History", "Solution", "Status", "divergence_times", "simulate"]
