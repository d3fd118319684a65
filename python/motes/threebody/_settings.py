"""What decides a pixel's count, checked."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _arguments
from .._arguments import Floats, must_be
from .._errors import warn
from .._native import abi
from .._stepping.schedule import tolerance
from ._system import System, checked_system


def quantity(axis: str) -> str:
    return {"v": "velocity", "m": "mass"}.get(axis[0], "position")


def _pair(name: str, value: Any, expected: str) -> tuple[Any, Any]:
    if isinstance(value, (str, bytes, set, frozenset, dict)) or not np.iterable(value):
        raise TypeError(must_be(name, expected, value))
    try:
        first, second = value
    except ValueError:
        raise ValueError(must_be(name, expected, value)) from None
    return first, second


@dataclass(frozen=True)
class Settings:
    """The fields are named like the keywords of `divergence_map`."""

    system: System
    axes: tuple[str, str]
    steps: int
    dt: float
    shift: float
    threshold: float
    integrator: str
    tol: float | None
    precision: str
    body: int

    @staticmethod
    def parse(system: Any, axes: Any, steps: Any, dt: Any, shift: Any, threshold: Any, integrator: Any, tol: Any,
              precision: Any, body: Any = 1) -> Settings:
        x, y = (_arguments.choice("each of axes", axis, abi.AXES)
                for axis in _pair("axes", axes, "two names such as ('x1', 'y1')"))
        if x == y:
            raise ValueError(must_be("axes", "two different names", axes))
        integrator = _arguments.choice("integrator", integrator, abi.INTEGRATORS)
        settings = Settings(
            checked_system(system), (x, y), _arguments.integer("steps", steps, 0), _arguments.positive("dt", dt),
            _arguments.real("shift", shift), _arguments.positive("threshold", threshold), integrator,
            tolerance(tol, integrator), _arguments.choice("precision", precision, abi.PRECISIONS),
            _arguments.integer("body", body, 1, 3))
        if settings.system._is_planar and "z" in x + y:
            raise ValueError(must_be("axes", "within the plane, as the system is planar", axes))
        _arguments.real("steps * dt", settings.steps * settings.dt)
        return settings

    @staticmethod
    def restore(stored: dict[str, Any]) -> Settings:
        return Settings.parse(**{**stored, "system": System(**stored["system"])})

    def stored(self) -> dict[str, Any]:
        """The default body is left out, as in the files of releases that had no other."""
        stored = {**vars(self), "system": self.system._stored()}
        return {name: value for name, value in stored.items() if name != "body" or self.body != 1}

    def native(self) -> tuple[abi.ThreebodySystem, abi.DivergenceSettings]:
        """With ``resume`` set: only pending pixels are computed."""
        return self.system._native(), abi.DivergenceSettings(
            self.steps, self.dt, self.shift, self.threshold, *map(abi.AXES.index, self.axes),
            abi.INTEGRATORS.index(self.integrator), abi.PRECISIONS.index(self.precision), self.tol or 0, True,
            self.body, self.system._is_planar)

    def system_at(self, point: Floats) -> System:
        """The system that a pixel starts from."""
        numbers = np.array(self.system._parameters())
        numbers[[abi.AXES.index(axis) for axis in self.axes]] = point
        positions, velocities = numbers[:18].reshape(2, 3, 3)[..., :self.system.positions.shape[1]]
        return System(numbers[18:], positions, velocities, self.system.G)

    def warn_of_idle_axes(self) -> None:
        """The watched body cannot feel where a massless one is, or how it moves."""
        idle = [axis for axis in self.axes if int(axis[-1]) != self.body and f"m{axis[-1]}" not in self.axes
                and self.system.masses[int(axis[-1]) - 1] == 0]
        if idle:
            warn(f"{' and '.join(idle)} cannot affect body {self.body}, the one that is watched, since body "
                 f"{idle[0][-1]} has no mass; to watch that one, pass body={idle[0][-1]}")

    def describe(self, point: Iterable[float]) -> str:
        return ", ".join(f"{axis} = {value:.10g}" for axis, value in zip(self.axes, point))

    def check_masses(self, name: str, points: Floats) -> None:
        """Refuse rows of (x, y) that would give a body negative mass."""
        for axis, values in zip(self.axes, points.T):
            if axis.startswith("m") and values.min(initial=0) < 0:
                raise ValueError(must_be(name, f"zero or more along the mass axis {axis!r}", float(values.min())))


@dataclass(frozen=True)
class Grid:
    """The pixels of a map. The fields are named like the keywords of `divergence_map`."""

    resolution: tuple[int, int]
    extent: tuple[float, float, float, float]

    @staticmethod
    def parse(resolution: Any, extent: Any) -> Grid:
        sides = resolution if np.iterable(resolution) else (resolution, resolution)
        nx, ny = (_arguments.integer("resolution", side, 1) for side in _pair("resolution", sides, "N or (nx, ny)"))
        x_min, x_max, y_min, y_max = map(float, _arguments.array("extent", extent, (4,)))
        if not (math.isfinite(x_max - x_min) and math.isfinite(y_max - y_min)):
            raise ValueError(must_be("extent", "of finite width", extent))
        return Grid((nx, ny), (x_min, x_max, y_min, y_max))

    @property
    def shape(self) -> tuple[int, int]:
        return self.resolution[1], self.resolution[0]

    @property
    def pixels(self) -> int:
        return math.prod(self.resolution)

    @property
    def ranges(self) -> tuple[tuple[float, float], tuple[float, float]]:
        return self.extent[:2], self.extent[2:]

    @property
    def corners(self) -> Floats:
        """The lower and the upper corner, as rows of (x, y)."""
        return np.array([self.extent[::2], self.extent[1::2]])

    def coordinates(self, axis: int) -> Floats:
        return self._along(axis, np.arange(self.resolution[axis]))

    def points(self, pixels: NDArray[np.int64]) -> Floats:
        """The (x, y) of some pixels, which are numbered row by row."""
        rows, columns = np.divmod(pixels, self.resolution[0])
        return np.column_stack([self._along(0, columns), self._along(1, rows)])

    def _along(self, axis: int, places: NDArray[Any]) -> Floats:
        low, high = self.ranges[axis]
        along: Floats = low + (high - low) * (places / self.resolution[axis])
        return along

    def native(self) -> abi.MapGrid:
        return abi.MapGrid(*self.resolution, *self.extent)


def stored_map(settings: Settings, grid: Grid) -> dict[str, Any]:
    """What identifies a map, as its result file and its checkpoint hold it."""
    return {**settings.stored(), **vars(grid)}
