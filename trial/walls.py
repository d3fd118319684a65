"""The kind of condition that each side of a shape gets."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .scoring import log_uniform
from .shapes import Facing


@dataclass(frozen=True)
class Wall:
    """The condition a u + b du/dn = value. Only a physical problem has one value for a whole wall."""

    a: float
    b: float
    value: float = 0.0

    @property
    def is_dirichlet(self) -> bool:
        return self.b == 0

    @property
    def is_neumann(self) -> bool:
        return self.a == 0

    def __str__(self) -> str:
        kind = "D" if self.is_dirichlet else "N" if self.is_neumann else f"R({self.a:.2g})"
        return f"{kind}={self.value:.2g}" if self.value else kind


Walls = dict[Facing, Wall]

DIRICHLET, NEUMANN = Wall(1, 0), Wall(0, 1)


def draw_walls(random: np.random.Generator, facings: list[Facing]) -> Walls:
    """Draw one kind of condition for all sides, or a mixture."""
    kinds = [DIRICHLET, NEUMANN, Wall(log_uniform(random, 1e-3, 1e4), 1)]
    if random.random() < 0.5:
        return dict.fromkeys(facings, kinds[random.choice(3, p=[0.45, 0.2, 0.35])])
    return {facing: kinds[random.integers(3)] for facing in facings}


def are_all_neumann(walls: Walls) -> bool:
    return all(wall.is_neumann for wall in walls.values())


def describe_walls(walls: Walls) -> str:
    if len(set(walls.values())) == 1:
        return f"all {next(iter(walls.values()))}"
    return " ".join(f"{facing}:{wall}" for facing, wall in walls.items())
