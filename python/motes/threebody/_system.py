"""The starting state of three bodies."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from .. import _arguments
from .._arguments import Floats
from .._native import abi


@dataclass(frozen=True, init=False, repr=False, eq=False)
class System:
    """Three bodies under Newtonian gravity, with no softening. The defaults are the classic scene.

    Parameters
    ----------
    masses : array_like, shape (3,)
        Zero or more.
    positions, velocities : array_like, shape (3, 3)
        One row of x, y, z for each body.
    G : float
        The gravitational constant.
    """

    masses: Floats
    positions: Floats
    velocities: Floats
    G: float

    def __init__(
        self,
        masses: ArrayLike = (10, 20, 30),
        positions: ArrayLike = ((0, 0, -11), (0, 0, 0), (10, 10, 12)),
        velocities: ArrayLike = ((-3, 0, 0), (0, 0, 0), (3, 0, 0)),
        G: float = 9.8,
    ) -> None:
        for name, value, shape in (("masses", masses, (3,)), ("positions", positions, (3, 3)),
                                   ("velocities", velocities, (3, 3))):
            array = _arguments.array(name, value, shape)
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        _arguments.require_all("masses", self.masses, self.masses >= 0, "zero or more")
        object.__setattr__(self, "G", _arguments.non_negative("G", G))

    def __repr__(self) -> str:
        return f"System({', '.join(f'{name}={value}' for name, value in self._stored().items())})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, System) and self._stored() == other._stored()

    def __hash__(self) -> int:
        return hash((*self._parameters(), self.G))

    def __reduce__(self) -> tuple[Any, ...]:
        return System, tuple(self._stored().values())

    def _stored(self) -> dict[str, Any]:
        return {"masses": self.masses.tolist(), "positions": self.positions.tolist(),
                "velocities": self.velocities.tolist(), "G": self.G}

    def _parameters(self) -> list[float]:
        """The values of the axes, in their order."""
        return [*self.positions.flat, *self.velocities.flat, *self.masses]

    def _native(self) -> abi.ThreebodySystem:
        return abi.ThreebodySystem(tuple(self.masses), tuple(self.positions.flat), tuple(self.velocities.flat), self.G)


def checked_system(system: Any) -> System:
    if not isinstance(system, System):
        raise TypeError(_arguments.complaint("system", "a motes.threebody.System", system))
    return system
