"""Clouds and manufactured solutions that the meshfree tests share."""

import numpy as np

from motes.meshfree import Robin, box, rectangle

L_SHAPE = [(0, 0), (1, 0), (1, 0.5), (0.5, 0.5), (0.5, 1), (0, 1)]


def order(spacings, errors):
    return np.polyfit(np.log(spacings), np.log(errors), 1)[0]


def wave(points):
    """u and its gradient. Its Laplacian is −13 u."""
    k = np.array([3, 2] if points.shape[1] == 2 else [2, 1, np.sqrt(8)])
    return np.sin(points @ k + 1), np.cos(points @ k + 1)[:, None] * k


def robin(cloud, mask, a, b):
    u, gradient = wave(cloud.points)
    return Robin(mask, a, b, (a * u + b * (gradient * cloud.normals).sum(axis=1))[mask], cloud.normals)


def uneven(kind, side, axes=2):
    """The unit square or cube."""
    cloud = (rectangle if axes == 2 else box)(1 / side, jitter=0.25)
    if kind == "random":
        cloud.points[~cloud.boundary] = np.random.default_rng(0).random(((~cloud.boundary).sum(), axes))
    elif kind == "graded":
        cloud.points[:] = (3**cloud.points - 1) / 2
    return cloud
