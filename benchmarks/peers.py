"""The classic Euler map as an expert would write it in numba and in torch."""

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
inline = numba.extending.register_jitable(fastmath=True, error_model="numpy", forceinline=True)


def _plus(a: Vector, k: float, b: Vector) -> Vector:
    return a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2]


def _square(a: Vector) -> float:
    return a[0] * a[0] + a[1] * a[1] + a[2] * a[2]


def _inverse_cube(a: Vector) -> float:
    square = _square(a)
    return 1 / (square * math.sqrt(square))


def _start(x: float, y: float, shift: float) -> State:
    return ((x + shift, y + shift, shift - 11), (0.0, 0.0, 0.0), (10.0, 10.0, 12.0),
            (-3.0, 0.0, 0.0), (0.0, 0.0, 0.0), (3.0, 0.0, 0.0))


def _step(state: State) -> State:
    p1, p2, p3, v1, v2, v3 = state
    a, b, c = _plus(p2, -1.0, p1), _plus(p3, -1.0, p1), _plus(p3, -1.0, p2)
    ka, kb, kc = _inverse_cube(a), _inverse_cube(b), _inverse_cube(c)
    return (_plus(p1, DT, v1), _plus(p2, DT, v2), _plus(p3, DT, v3), _plus(_plus(v1, GM2 * ka, a), GM3 * kb, b),
            _plus(_plus(v2, -GM1 * ka, a), GM3 * kc, c), _plus(_plus(v3, -GM1 * kb, b), -GM2 * kc, c))


def _numba_map(side: int, steps: int) -> NDArray[np.int32]:
    counts = np.empty(side * side, np.int32)
    for turn in numba.prange(side * side):
        # Threads get contiguous ranges; a prime stride spreads the quick pixels over them.
        pixel = turn * 7919 % (side * side)
        x, y = -20 + 40 * (pixel % side / side), -20 + 40 * (pixel // side / side)
        own, twin, count = _start(x, y, 0.0), _start(x, y, SHIFT), 0
        while count < steps and _square(_plus(own[0], -1.0, twin[0])) <= THRESHOLD**2:
            own, twin, count = _step(own), _step(twin), count + 1
        counts[pixel] = count
    return counts


for helper in (_plus, _square, _inverse_cube, _start, _step):
    inline(helper)
numba_map = numba.njit(_numba_map, parallel=True, fastmath=True, error_model="numpy")


def torch_map(side: int, steps: int) -> Any:
    """In place, on tensors of shape (body, xyz, twin, pixel)."""
    along = -20 + 40 * (torch.arange(side, dtype=torch.float64) / side)
    start = torch.tensor(_start(0, 0, 0), dtype=torch.float64)[:, :, None, None].repeat(1, 1, 2, side * side)
    p, v = start[:3], start[3:]
    p[0, 0], p[0, 1] = along.repeat(side), along.repeat_interleave(side)
    p[0, :, 1] += SHIFT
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
