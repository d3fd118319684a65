"""Orbital elements to positions and velocities, and back, for any number of systems at once."""

from ._convert import to_elements, to_state
from ._elements import Elements

__all__ = ["Elements", "to_elements", "to_state"]
