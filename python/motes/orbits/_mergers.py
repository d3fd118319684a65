"""Finds the bodies that have merged. In a run, a body that is gone has exactly its host's position and velocity."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._errors import warn


class Remaining(NamedTuple):
    """What is left of each system. Both arrays have the shape (..., n).

    Attributes
    ----------
    is_present
        False for a body that is gone.
    masses
        A host has the mass of all that it has swallowed too, and a body that is gone has none.
    """

    is_present: NDArray[np.bool_]
    masses: Floats


def remaining_bodies(positions: NDArray[Any], velocities: NDArray[Any], masses: Floats) -> Remaining | None:
    """None if no body of any system is gone."""
    # Sorting one coordinate is cheap, and clears most systems.
    abscissae = np.sort(positions[..., 0], axis=-1)
    is_suspect = (abscissae[..., 1:] == abscissae[..., :-1]).any(axis=-1)
    if not is_suspect.any():
        return None

    masses = np.array(np.broadcast_to(masses, abscissae.shape))
    states = np.concatenate([positions[is_suspect], velocities[is_suspect]], axis=-1)
    suspects = _merge_equal_states(states, masses[is_suspect])
    if suspects.is_present.all():
        return None

    is_present = np.ones(masses.shape, bool)
    is_present[is_suspect] = suspects.is_present
    masses[is_suspect] = suspects.masses
    return Remaining(is_present, masses)


def _merge_equal_states(states: NDArray[Any], masses: Floats) -> Remaining:
    """The states have the shape (systems, n, coordinates), and the masses (systems, n)."""
    systems, bodies = masses.shape

    # This order puts each group of equal states together. The group's heaviest body comes first, and of equally heavy
    # ones the earliest, which is how `nbody.simulate` chooses the host.
    order = np.lexsort([-masses, *np.moveaxis(states, -1, 0)])
    order = (order + bodies * np.arange(systems)[:, None]).ravel()
    sorted_states = states.reshape(len(order), -1)[order]
    sorted_masses = masses.ravel()[order]

    starts_group = np.ones(len(order), bool)
    starts_group[1:] = (sorted_states[1:] != sorted_states[:-1]).any(axis=-1)
    starts_group[::bodies] = True
    starts = np.flatnonzero(starts_group)
    with np.errstate(over="ignore"):
        group_masses = np.add.reduceat(sorted_masses, starts)

    # Tracers may well be given the same orbit, so a body counts as gone only if its host has mass.
    is_tracer_group = np.repeat(group_masses == 0, np.diff(starts, append=len(order)))
    _warn_of_uncertain_hosts(sorted_masses, starts, group_masses)

    is_present = np.empty(len(order), bool)
    is_present[order] = starts_group | is_tracer_group
    merged_masses = np.zeros(len(order))
    merged_masses[order[starts]] = group_masses
    return Remaining(is_present.reshape(masses.shape), merged_masses.reshape(masses.shape))


def _warn_of_uncertain_hosts(sorted_masses: Floats, starts: NDArray[Any], group_masses: Floats) -> None:
    """Two light bodies that have merged can swallow a third that was heavier than either."""
    massive_members = np.add.reduceat(sorted_masses > 0, starts, dtype=np.int64)
    is_outweighed = sorted_masses[starts] <= group_masses / 2
    if (is_outweighed & (massive_members > 2)).any():
        warn("three or more bodies have merged into one, and these masses do not tell which of them remains. The "
             "heaviest is taken, which may be another than in the run; pass run.state_masses as the masses")
