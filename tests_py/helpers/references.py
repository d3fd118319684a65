"""Plain implementations of the definitions, in absolute coordinates, which share nothing with Motes."""

import numpy as np
import torch
from scipy.integrate import DOP853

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


def rk2(f, y, dt, history):
    return y + dt * f(y + dt / 2 * f(y))


def rk4(f, y, dt, history):
    k1 = f(y)
    k2 = f(y + dt / 2 * k1)
    k3 = f(y + dt / 2 * k2)
    return y + dt / 6 * (k1 + 2 * k2 + 2 * k3 + f(y + dt * k3))


def leapfrog(f, y, dt, history):
    y = y.clone()
    y[1] += dt / 2 * f(y)[1]
    y[0] += dt * y[1]
    y[1] += dt / 2 * f(y)[1]
    return y


def adams_bashforth(weights):
    def step(f, y, dt, history):
        history[:] = [f(y), *history][:len(weights)]
        if len(history) < len(weights):
            return rk4(f, y, dt, None)
        return y + dt * sum(weight * rate for weight, rate in zip(weights, history))

    return step


STEPS = {"euler": euler, "rk2": rk2, "rk4": rk4, "leapfrog": leapfrog, "ab2": adams_bashforth([3 / 2, -1 / 2]),
         "ab4": adams_bashforth([55 / 24, -59 / 24, 37 / 24, -9 / 24])}


def torch_step(gm, y, dt, integrator, history):
    return STEPS[integrator](lambda y: torch.stack([y[1], acceleration(gm, y[0])]), y, dt, history)


def torch_final_state(scene, dt, steps, integrator):
    gm = scene["G"] * torch.tensor(scene["masses"], dtype=torch.float64)[:, None]
    y, history = torch.tensor(np.array([scene["positions"], scene["velocities"]], float)), []
    for _ in range(steps):
        y = torch_step(gm, y, dt, integrator, history)
    return y.numpy()


def rates_of_twins(gm):
    """The equations of one pixel's 18 coordinates and 18 velocities, as `acceleration` has them.

    On so few numbers NumPy's time goes into its calls, so each sum or difference is one product with a matrix.
    """
    after = np.roll(np.eye(3), 1, axis=1)
    to_sides = np.kron(after - np.eye(3), np.eye(6))
    over_axes = np.kron(np.eye(3), np.kron(np.ones((3, 3)), np.eye(2)))
    masses = gm[:, 0, 0, 0]
    to_accelerations = np.kron(np.diag(after @ masses) - after.T * masses, np.eye(6))

    def rates(t, y):
        sides = to_sides.dot(y[:18])
        pulls = sides / over_axes.dot(sides * sides) ** 1.5
        return np.concatenate((y[18:], to_accelerations.dot(pulls)))

    return rates


def scipy_count(point, scene=CLASSIC, axes=("x1", "y1"), steps=50_000, dt=1e-3, shift=1e-3, threshold=0.5):
    """The true count of one pixel, by DOP853 at a tolerance of 1e-13; -1 if SciPy gives up at a close pass."""
    gm, p, v = starting_states([point], scene, axes, shift)
    solver = DOP853(rates_of_twins(gm), 0, np.concatenate([p.ravel(), v.ravel()]), steps * dt, rtol=1e-13, atol=1e-13)
    times, count = np.arange(steps) * dt, 0
    while count < steps:
        solver.step()
        if solver.status == "failed":
            return -1
        reached = np.searchsorted(times, solver.t, "right")
        if reached > count:
            body = solver.dense_output()(times[count:reached])[:6].reshape(3, 2, -1)
            apart = np.linalg.norm(body[:, 0] - body[:, 1], axis=0) > threshold
            if apart.any():
                return count + apart.argmax()
        count = reached
    return count


@torch.inference_mode()
def torch_counts(points, scene=CLASSIC, axes=("x1", "y1"), steps=50_000, dt=1e-3, shift=1e-3, threshold=0.5,
                 integrator="euler", dtype=torch.float64):
    """The counts, and which pixels failed."""
    gm, p, v = (torch.tensor(array, dtype=dtype) for array in starting_states(points, scene, axes, shift))
    y, history = torch.stack([p, v]), []
    counts = torch.zeros(len(points), dtype=torch.int32)
    running, failed = counts == 0, counts != 0
    for _ in range(steps):
        running &= (y[0, 0, :, 0] - y[0, 0, :, 1]).square().sum(0).sqrt() <= threshold
        counts += running
        y = torch_step(gm, y, dt, integrator, history)
        failed |= running & ~y.flatten(0, 3).sum(0).isfinite()
        running &= ~failed
    return counts.numpy(), failed.numpy()
