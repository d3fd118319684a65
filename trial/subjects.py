"""The subjects of the trial, and how their cases are drawn."""

from __future__ import annotations

import itertools
import zlib
from collections.abc import Callable

import numpy as np

from . import clusters, diffusion, gravity, maps, poisson, rods, vortices
from .scoring import Outcome

# Each function draws one problem and tries it. It returns None if that problem has no trustworthy truth.
SUBJECTS: dict[str, Callable[[np.random.Generator], Outcome | None]] = {
    "few_bodies": gravity.try_few_bodies,
    "trajectories": gravity.try_trajectory,
    "clusters": clusters.try_cluster,
    "point_vortices": vortices.try_points,
    "patches": vortices.try_patch,
    "maps": maps.try_map,
    "poisson": poisson.try_poisson,
    "diffusion": diffusion.try_diffusion,
    "rods": rods.try_rod,
}


def generator(subject: str, seed: int, number: int) -> np.random.Generator:
    """Each case has a generator of its own, so it can be tried again alone."""
    return np.random.default_rng([zlib.crc32(subject.encode()), seed, number])


def try_case(subject: str, seed: int, number: int) -> Outcome | None:
    return SUBJECTS[subject](generator(subject, seed, number))


def try_cases(subject: str, seed: int, count: int) -> dict[int, Outcome]:
    """Try cases until so many have had a trustworthy truth, and return those by their numbers."""
    tried = ((number, try_case(subject, seed, number)) for number in itertools.count())
    return dict(itertools.islice(((number, outcome) for number, outcome in tried if outcome is not None), count))
