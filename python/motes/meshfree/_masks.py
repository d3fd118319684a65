"""Named masks over a cloud's points, for when there may be too many to keep."""

from __future__ import annotations

from collections import UserDict
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from ._outline import Integers, Mask

# A mask takes a byte for each point. Up to this many bytes in all, the masks are simply kept.
_MOST_BYTES = 32 << 20


def named_masks(members: dict[str, Integers], count: int) -> dict[str, Mask]:
    """For each name, the mask of the points that have these indices, among `count` points."""
    if len(members) * count <= _MOST_BYTES:
        return {name: _Members(indices, count).mask() for name, indices in members.items()}
    masks = _MasksOnDemand({name: _Members(indices, count) for name, indices in members.items()})
    return cast("dict[str, Mask]", masks)


def members_of(masks: Mapping[str, Any], count: int) -> dict[str, Integers]:
    """The indices of each mask's points. Whatever is no mask of `count` points is left out."""
    members = {}
    for name, entry in (masks.data if isinstance(masks, _MasksOnDemand) else masks).items():
        if isinstance(entry, _Members):
            if entry.count == count:
                members[name] = entry.indices
        elif np.shape(entry) == (count,):
            members[name] = np.flatnonzero(entry)
    return members


class _Members:
    def __init__(self, indices: Integers, count: int) -> None:
        self.indices = indices
        self.count = count

    def mask(self) -> Mask:
        mask = np.zeros(self.count, bool)
        mask[self.indices] = True
        return mask

    def __repr__(self) -> str:
        return f"<a mask of {len(self.indices):,} among {self.count:,} points>"


class _MasksOnDemand(UserDict[str, Any]):
    """Acts as a dict of masks, but keeps only their indices and makes a mask each time that it is looked up."""

    def __getitem__(self, name: str) -> Any:
        entry = self.data[name]
        if not isinstance(entry, _Members):
            return entry  # The caller has put this one in.

        # A change to the mask would be lost, so none is allowed.
        mask = entry.mask()
        mask.flags.writeable = False
        return mask

    def copy(self) -> _MasksOnDemand:
        return _MasksOnDemand(self.data)

    def __ror__(self, other: Any) -> Any:
        return _MasksOnDemand({**other, **self.data})
