"""The starting state of three bodies."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from .. import _arguments
from .._arguments import Floats
from .._native import abi
from ..nbody._gravity import in_space


@dataclass(frozen=True, init=False, repr=False, eq=False)
class System:
    """Three bodies under Newtonian gravity, with no softening. The defaults are the classic scene.

    Parameters
    ----------
    masses : float or array_like of shape (3,)
        Zero or more. One number is the mass of each body.
    positions, velocities : array_like, shape (3, 3) or (3, 2)
        One row of x, y, z for each body. With x and y alone the system is planar, and its twins stay in the plane.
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
        weights = _arguments.one_each("masses", masses, 3)
        places = _arguments.array("positions", positions, (3, 3), (3, 2))
        speeds = _arguments.array("velocities", velocities, places.shape)
        for name, array in (("masses", weights), ("positions", places), ("velocities", speeds)):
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

    @property
    def _is_planar(self) -> bool:
        return bool(self.positions.shape[1] == 2)

    def _stored(self) -> dict[str, Any]:
        return {"masses": self.masses.tolist(), "positions": self.positions.tolist(),
                "velocities": self.velocities.tolist(), "G": self.G}

    def _parameters(self) -> list[float]:
        """The values of the axes, in their order."""
        return [*in_space(self.positions).flat, *in_space(self.velocities).flat, *self.masses]

    def _native(self) -> abi.ThreebodySystem:
        numbers = tuple(self._parameters())
        return abi.ThreebodySystem(numbers[18:], numbers[:9], numbers[9:18], self.G)


def checked_system(system: Any) -> System:
    if not isinstance(system, System):
        raise TypeError(_arguments.must_be("system", "a motes.threebody.System", system))
    return system
