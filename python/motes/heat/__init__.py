"""The heat equation on a rod, by implicit steps."""

from ._run import Run
from ._simulate import simulate

__all__ = ["Run", "simulate"]
