"""The accelerations, the potentials and the energy of one state."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments
from .._arguments import Floats
from .._memory import require_memory
from .._native import abi, library
from .._native.compute import Compute
from .._progress import Progress
from ._gravity import Gravity, checked_bodies, in_space


def accelerations(
    positions: ArrayLike,
    masses: ArrayLike,
    *,
    targets: ArrayLike | None = None,
    softening: float = 0.0,
    G: float = 1.0,
    method: str = "direct",
    theta: float | None = None,
    tol: float | None = None,
    precision: str = "double",
    device: str = "cpu",
    threads: int | None = None,
    progress: Progress = None,
) -> Floats:
    """The acceleration of each body by the gravity of all others, or that at some other places.

    Parameters
    ----------
    positions : array_like, shape (n, 3) or (n, 2)
    masses : float or array_like of shape (n,)
        One number is the mass of each body. A body without mass is a tracer: it feels gravity, and costs nothing as a
        source.
    targets : array_like, shape (m, 3) or (m, 2), optional
        The places at which it is wanted, if not at the bodies. One point may have the shape (3,) or (2,).
    softening : float
        Plummer's length ε: a pair attracts as if it were ``sqrt(r**2 + ε**2)`` apart.
    G : float
        The gravitational constant.
    method : {"direct", "tree", "fmm"}
        All pairs; or, on the CPU only, a Barnes-Hut tree with quadrupoles or the fast multipole method.
    theta : float, optional
        For ``"tree"``, from 0 to 1: a cell acts as a whole only where its radius is below this share of its distance.
        The default, 0.58, is for an RMS relative error of about 1e-3 or less. A sample of the forces is checked
        against the direct sum, and the tree is made stricter where it shows more than is usual for `theta`.
    tol : float, optional
        For ``"fmm"``, from 1e-9 to 1e-3: the most RMS relative error of the forces; 1e-6 by default.
    precision : {"double", "single"}
        The arithmetic of each pair's pull; under ``"fmm"``, `tol` decides that. The result is float64 either way.
    device : str
        ``"cpu"``, ``"cuda[:N]"``, ``"opencl[:N]"`` or ``"emulator"``.
    threads : int, optional
        By default ``MOTES_NUM_THREADS``, ``OMP_NUM_THREADS`` or all cores. The result is the same for any number.
    progress : bool or callable, optional
        By default, a bar on long work in a terminal or notebook. A callable is given the fraction done.

    Returns
    -------
    ndarray, shaped like `targets`, or else like `positions`

    Raises
    ------
    ValueError
        Among other faults, if a body is on the spot of a mass and there is no softening. It names the two.

    Warns
    -----
    motes.AccuracyWarning
        If the pulls cancel so nearly that the tree or the multipole method cannot reach its accuracy.
    """
    gravity, compute = Gravity.parse(softening, G, method, theta, precision, tol), Compute.parse(device, threads)
    return _field("accelerations", gravity, positions, masses, targets, compute, progress)


def potentials(
    positions: ArrayLike,
    masses: ArrayLike,
    *,
    targets: ArrayLike | None = None,
    softening: float = 0.0,
    G: float = 1.0,
    method: str = "direct",
    theta: float | None = None,
    tol: float | None = None,
    precision: str = "double",
    device: str = "cpu",
    threads: int | None = None,
    progress: Progress = None,
) -> Floats:
    """The potential of all other bodies at each body, or that of all at some other places.

    It is ``-G * sum(m / sqrt(r**2 + softening**2))``, so half of ``masses @ potentials`` is the potential energy.

    Parameters
    ----------
    positions, masses, targets, softening, G, method, theta, tol, precision, device, threads, progress
        As for `accelerations`.

    Returns
    -------
    ndarray, shape (m,) with `targets`, or else (n,)
        For one point of shape (3,) or (2,), a float.
    """
    gravity, compute = Gravity.parse(softening, G, method, theta, precision, tol), Compute.parse(device, threads)
    return _field("potentials", gravity, positions, masses, targets, compute, progress)


def _field(what: str, gravity: Gravity, positions: ArrayLike, masses: ArrayLike, targets: ArrayLike | None,
           compute: Compute, progress: Progress) -> Floats:
    places, weights = checked_bodies(positions, masses)
    if targets is None:
        return _field_at(what, gravity, places, weights, None, compute, progress)
    axes = places.shape[1]
    points = _arguments.array("targets", targets, *dict.fromkeys([(None, axes), (None, 3), (axes,), (3,)]))
    field = _field_at(what, gravity, places, weights, np.atleast_2d(points), compute, progress)
    if points.ndim == 1:
        field = field[0]
    return field


def _field_at(what: str, gravity: Gravity, places: Floats, weights: Floats, targets: Floats | None,
              compute: Compute, progress: Progress) -> Floats:
    wanted = places if targets is None else targets
    count, extra = len(weights), 0 if targets is None else len(wanted)
    require_memory("the sum over these bodies", gravity.working_bytes(count + extra, 6 if extra else 4))
    result = np.empty(len(wanted) if what == "potentials" else (len(wanted), 3))

    def call(on: abi.Compute) -> None:
        bodies = gravity.native(), count, in_space(places), weights
        if what == "accelerations" and targets is None:
            library.call("nbody_accelerations", *bodies, on, result)
        elif len(wanted):
            library.call("nbody_potentials" if what == "potentials" else "nbody_accelerations_at", *bodies, extra,
                         in_space(wanted) if extra else None, on, result)

    compute.call(call, gravity.work(count + extra), progress, what)
    return result if what == "potentials" or wanted.shape[1] == 3 else result[:, :2].copy()


def energy(
    positions: ArrayLike,
    velocities: ArrayLike,
    masses: ArrayLike,
    *,
    softening: float = 0.0,
    G: float = 1.0,
    method: str = "direct",
    theta: float | None = None,
    tol: float | None = None,
    precision: str = "double",
    device: str = "cpu",
    threads: int | None = None,
    progress: Progress = None,
) -> float:
    """The kinetic and the potential energy together. The potential is softened like the force.

    Parameters
    ----------
    positions, velocities : array_like, shape (n, 3) or (n, 2)
    masses, softening, G, method, theta, tol, precision, device, threads, progress
        As for `accelerations`.

    Returns
    -------
    float
    """
    gravity, compute = Gravity.parse(softening, G, method, theta, precision, tol), Compute.parse(device, threads)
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
