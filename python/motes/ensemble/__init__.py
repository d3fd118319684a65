"""Many small systems at once: their fates, and how chaotic they are."""

from ._fates import Fates
from ._outcome import Outcome
from ._simulate import simulate

__all__ = ["Fates", "Outcome", "simulate"]
