"""The accelerations and the energy of one state."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments
from .._arguments import Floats
from .._memory import require_memory
from .._native import library
from .._native.compute import Compute
from .._progress import Progress
from ._gravity import Gravity, checked_bodies, in_space


def accelerations(
    positions: ArrayLike,
    masses: ArrayLike,
    *,
    softening: float = 0.0,
    G: float = 1.0,
    method: str = "direct",
    theta: float | None = None,
    precision: str = "double",
    device: str = "cpu",
    threads: int | None = None,
    progress: Progress = None,
) -> Floats:
    """The acceleration of each body by the gravity of all others.

    Parameters
    ----------
    positions : array_like, shape (n, 3) or (n, 2)
    masses : array_like, shape (n,)
        A body without mass is a tracer: it feels gravity, and costs nothing as a source.
    softening : float
        Plummer's length ε: a pair attracts as if it were ``sqrt(r**2 + ε**2)`` apart.
    G : float
        The gravitational constant.
    method : {"direct", "tree"}
        All pairs, or a Barnes-Hut tree with quadrupoles, which runs on the CPU only.
    theta : float, optional
        For ``"tree"``, from 0 to 1: a cell acts as a whole only where its radius is below this share of its distance.
        The default, 0.58, is for an RMS relative error of about 1e-3 or less. A sample of the forces is checked
        against the direct sum, and the tree is made stricter where it shows more than is usual for `theta`.
    precision : {"double", "single"}
        The arithmetic of each pair's pull. The result is float64 either way.
    device : str
        ``"cpu"``, ``"cuda[:N]"``, ``"opencl[:N]"`` or ``"emulator"``.
    threads : int, optional
        By default ``MOTES_NUM_THREADS``, ``OMP_NUM_THREADS`` or all cores. The result is the same for any number.
    progress : bool or callable, optional
        By default, a bar on long work in a terminal or notebook. A callable is given the fraction done.

    Returns
    -------
    ndarray, shaped like `positions`

    Raises
    ------
    ValueError
        Among other faults, if a body is on the spot of a mass and there is no softening. It names the two.

    Warns
    -----
    motes.AccuracyWarning
        If the pulls cancel so nearly that the tree cannot reach its accuracy.
    """
    gravity, compute = Gravity.parse(softening, G, method, theta, precision), Compute.parse(device, threads)
    places, weights = checked_bodies(positions, masses)
    count = len(weights)
    require_memory("the sum over these bodies", gravity.working_bytes(count, 4))
    result = np.empty((count, 3))
    compute.call(lambda on: library.call("nbody_accelerations", gravity.native(), count, in_space(places), weights, on,
                                         result), gravity.work(count), progress, "accelerations")
    return result if places.shape[1] == 3 else result[:, :2].copy()


def energy(
    positions: ArrayLike,
    velocities: ArrayLike,
    masses: ArrayLike,
    *,
    softening: float = 0.0,
    G: float = 1.0,
    method: str = "direct",
    theta: float | None = None,
    precision: str = "double",
    device: str = "cpu",
    threads: int | None = None,
    progress: Progress = None,
) -> float:
    """The kinetic and the potential energy together. The potential is softened like the force.

    Parameters
    ----------
    positions, velocities : array_like, shape (n, 3) or (n, 2)
    masses, softening, G, method, theta, precision, device, threads, progress
        As for `accelerations`.

    Returns
    -------
    float
    """
    gravity, compute = Gravity.parse(softening, G, method, theta, precision), Compute.parse(device, threads)
    places, weights = checked_bodies(positions, masses)
    speeds = _arguments.array("velocities", velocities, places.shape)
    return float(energies(gravity, places[None], speeds[None], weights, compute, progress)[0])


def energies(gravity: Gravity, positions: Floats, velocities: Floats, masses: Floats, compute: Compute,
             progress: Progress) -> Floats:
    """Of a stack of states."""
    states, count = positions.shape[:2]
    require_memory("the sum over these bodies", gravity.working_bytes(count, 2))
    result = np.empty(states)
    places, speeds = np.ascontiguousarray(in_space(positions)), np.ascontiguousarray(in_space(velocities))
    compute.call(lambda on: library.call("nbody_energy", gravity.native(), count, states, places, speeds, masses, on,
                                         result), states * gravity.work(count), progress, "energy")
    return result
