"""The parts of a cloud as a result keeps them, so that `flux` can take a part's name."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _arguments
from .._storage import frozen, stored_array
from ._cloud import listed
from ._masks import members_of
from ._simplices import Indices


class NamedParts(NamedTuple):
    """These arrays of numbers are saved with a result.

    Attributes
    ----------
    part_names
        The bytes of the list of names, written as JSON.
    part_offsets, part_points
        The indices of all parts' points, end to end. Part i has those from ``part_offsets[i]`` to the next offset.
    """

    part_names: NDArray[np.uint8]
    part_offsets: Indices
    part_points: Indices

    @staticmethod
    def of(parts: Mapping[str, Any], count: int) -> NamedParts:
        members = members_of(parts, count)
        offsets = np.cumsum([0, *map(len, members.values())], dtype=np.int64)
        points = np.concatenate([np.empty(0, np.int64), *members.values()])
        names = np.frombuffer(json.dumps([str(name) for name in members]).encode(), np.uint8)
        return NamedParts(names, frozen(offsets), frozen(points))

    @staticmethod
    def restore(arrays: Mapping[str, Any], count: int) -> NamedParts:
        names = stored_array(arrays, "part_names", np.uint8, (len(arrays["part_names"]),))
        offsets = stored_array(arrays, "part_offsets", np.int64, (len(json.loads(names.tobytes())) + 1,))
        points = stored_array(arrays, "part_points", np.int64, (offsets[-1],))
        _arguments.require_all("part_points", points, (points >= 0) & (points < count), "indices of points")
        return NamedParts(frozen(names), frozen(offsets), frozen(points))

    def members(self) -> list[Indices]:
        """The indices of each part's points."""
        return [self.part_points[first:end] for first, end in zip(self.part_offsets, self.part_offsets[1:])]

    def points_of(self, name: str) -> Indices:
        """The indices of one part's points."""
        names: list[str] = json.loads(self.part_names.tobytes())
        if name not in names:
            known = f"its parts are {listed(names)}" if names else "it has no parts, so give a mask instead"
            raise ValueError(f"where must name one of the cloud's parts, got {name!r}; {known}")
        return self.members()[names.index(name)]
