"""Plain implementations of the definitions, in absolute coordinates, which share nothing with Motes."""

import numpy as np
import torch

CLASSIC = dict(masses=[10, 20, 30], positions=[[0, 0, -11], [0, 0, 0], [10, 10, 12]],
               velocities=[[-3, 0, 0], [0, 0, 0], [3, 0, 0]], G=9.8)

torch.set_num_threads(1)


def grid_points(nx, ny, extent=(-20, 20, -20, 20)):
    x = extent[0] + (extent[1] - extent[0]) * (np.arange(nx) / nx)
    y = extent[2] + (extent[3] - extent[2]) * (np.arange(ny) / ny)
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)


def starting_states(points, scene, axes, shift):
    """G·m of shape (body, 1, twin, point), and positions and velocities of shape (body, xyz, twin, point)."""
    points = np.asarray(points, float)
    m, p, v = (np.tile(np.asarray(scene[name], float).reshape(3, -1, 1, 1), (2, len(points)))
               for name in ("masses", "positions", "velocities"))
    for axis, values in zip(axes, points.T):
        if axis[0] == "m":
            m[int(axis[-1]) - 1] = values
        else:
            (v if axis[0] == "v" else p)[int(axis[-1]) - 1, "xyz".index(axis[-2])] = values
    p[0, :, 1] += shift
    return scene["G"] * m, p, v


def acceleration(gm, p):
    """Works on NumPy arrays and torch tensors."""
    after, before = [1, 2, 0], [2, 0, 1]
    side = p[after] - p
    pull = side / (side * side).sum(1)[:, None] ** 1.5
    return gm[after] * pull - gm[before] * pull[before]


def euler(f, y, dt, history):
    return y + dt * f(y)


STEPS = {"euler": euler}


def torch_counts(points, scene=CLASSIC, axes=("x1", "y1"), steps=50_000, dt=1e-3, shift=1e-3, threshold=0.5,
                 integrator="euler"):
    """The counts, and which pixels failed."""
    gm, p, v = map(torch.from_numpy, starting_states(points, scene, axes, shift))
    y, history = torch.stack([p, v]), []
    counts = torch.zeros(len(points), dtype=torch.int32)
    running, failed = counts == 0, counts != 0
    for _ in range(steps):
        running &= (y[0, 0, :, 0] - y[0, 0, :, 1]).square().sum(0).sqrt() <= threshold
        counts += running
        y = STEPS[integrator](lambda y: torch.stack([y[1], acceleration(gm, y[0])]), y, dt, history)
        failed |= running & ~y.flatten(0, 3).sum(0).isfinite()
        running &= ~failed
    return counts.numpy(), failed.numpy()
