"""The classic Euler map in numba and in torch."""

from __future__ import annotations

import math
from typing import Any

import numba
import numpy as np
import torch
from numpy.typing import NDArray

DT, SHIFT, THRESHOLD = 1e-3, 1e-3, 0.5
GM1, GM2, GM3 = (9.8 * mass * DT for mass in (10, 20, 30))

Vector = tuple[float, float, float]
State = tuple[Vector, Vector, Vector, Vector, Vector, Vector]

# Tuples stay in registers, where small arrays would not.
inline = numba.njit(inline="always", fastmath=True, error_model="numpy")


@inline
def _plus(a: Vector, k: float, b: Vector) -> Vector:
    return a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2]


@inline
def _square(a: Vector) -> float:
    return a[0] * a[0] + a[1] * a[1] + a[2] * a[2]


@inline
def _inverse_cube(a: Vector) -> float:
    square: float = _square(a)
    return 1 / (square * math.sqrt(square))


@inline
def _start(x: float, y: float, shift: float) -> State:
    return ((x + shift, y + shift, shift - 11), (0.0, 0.0, 0.0), (10.0, 10.0, 12.0),
            (-3.0, 0.0, 0.0), (0.0, 0.0, 0.0), (3.0, 0.0, 0.0))


@inline
def _step(state: State) -> State:
    p1, p2, p3, v1, v2, v3 = state
    a, b, c = _plus(p2, -1.0, p1), _plus(p3, -1.0, p1), _plus(p3, -1.0, p2)
    ka, kb, kc = _inverse_cube(a), _inverse_cube(b), _inverse_cube(c)
    return (_plus(p1, DT, v1), _plus(p2, DT, v2), _plus(p3, DT, v3), _plus(_plus(v1, GM2 * ka, a), GM3 * kb, b),
            _plus(_plus(v2, -GM1 * ka, a), GM3 * kc, c), _plus(_plus(v3, -GM1 * kb, b), -GM2 * kc, c))


@numba.njit(fastmath=True, error_model="numpy")
def _count(x: float, y: float, steps: int) -> int:
    own, twin, count = _start(x, y, 0.0), _start(x, y, SHIFT), 0
    while count < steps and _square(_plus(own[0], -1.0, twin[0])) <= THRESHOLD * THRESHOLD:
        own, twin, count = _step(own), _step(twin), count + 1
    return count


@numba.njit(parallel=True, fastmath=True, error_model="numpy")
def numba_map(side: int, steps: int) -> NDArray[np.int32]:
    counts = np.empty(side * side, np.int32)
    for turn in numba.prange(side * side):
        # Threads get contiguous ranges; a prime stride spreads the quick pixels over them.
        pixel = turn * 7919 % (side * side)
        counts[pixel] = _count(-20 + 40 * (pixel % side / side), -20 + 40 * (pixel // side / side), steps)
    return counts


def _torch_start(side: int) -> tuple[Any, Any]:
    """Positions and velocities of shape (body, xyz, twin, pixel)."""
    along = -20 + 40 * (torch.arange(side, dtype=torch.float64) / side)
    start = torch.tensor(_start(0.0, 0.0, 0.0), dtype=torch.float64)[:, :, None, None].repeat(1, 1, 2, side * side)
    p, v = start[:3], start[3:]
    p[0, 0], p[0, 1] = along.repeat(side), along.repeat_interleave(side)
    p[0, :, 1] += SHIFT
    return p, v


def plain_torch_map(side: int, steps: int) -> Any:
    """The formula as it is written on paper, which is how published programs have it."""
    (p, v), gm = _torch_start(side), (GM1, GM2, GM3)
    counts = torch.zeros(side * side, dtype=torch.int32)
    together = counts == 0
    for _ in range(steps):
        together &= ((p[0, :, 0] - p[0, :, 1]) ** 2).sum(0).sqrt() <= THRESHOLD
        counts += together
        kicks = [sum(gm[j] * (p[j] - p[i]) / ((p[j] - p[i]) ** 2).sum(0).sqrt() ** 3 for j in range(3) if j != i)
                 for i in range(3)]
        p, v = p + DT * v, v + torch.stack(kicks)
    return counts.numpy()


def tuned_torch_map(side: int, steps: int) -> Any:
    """In place, each pair once, with fused operations."""
    p, v = _torch_start(side)
    counts = torch.zeros(side * side, dtype=torch.int32)
    together, d, cube = counts == 0, torch.empty_like(p[0]), torch.empty_like(p[0, 0])
    for _ in range(steps):
        gap = p[0, :, 0] - p[0, :, 1]
        together &= gap.mul_(gap).sum(0) <= THRESHOLD**2
        counts += together
        moved = torch.add(p, v, alpha=DT)
        for i, j, gm_i, gm_j in ((0, 1, GM1, GM2), (0, 2, GM1, GM3), (1, 2, GM2, GM3)):
            torch.sub(p[j], p[i], out=d)
            torch.mul(d[0], d[0], out=cube).addcmul_(d[1], d[1]).addcmul_(d[2], d[2]).rsqrt_().pow_(3)
            v[i].addcmul_(d, cube, value=gm_j)
            v[j].addcmul_(d, cube, value=-gm_i)
        p = moved
    return counts.numpy()
