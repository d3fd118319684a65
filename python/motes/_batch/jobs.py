"""What a subject tells the batch layer of its jobs and their results."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._native import abi

R = TypeVar("R", bound="Records")


class Records(ABC):
    """The results of consecutive jobs, as they are being computed. A slice is a view."""

    #: One job's record as `pack` gives it and a checkpoint holds it. Any fixed size, in little-endian order.
    dtype: np.dtype[Any]

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __getitem__(self: R, part: slice) -> R: ...

    @abstractmethod
    def pending(self) -> NDArray[np.bool_]:
        """Which jobs are unfinished. A finished job stays so."""

    @abstractmethod
    def pack(self) -> NDArray[Any]:
        """A copy of the records. The library may be writing meanwhile, yet each is whole or marked as pending."""

    @abstractmethod
    def merge(self, packed: NDArray[Any]) -> None:
        """Take over the finished records of what `pack` gave."""


class Jobs(ABC, Generic[R]):
    """Consecutive jobs with all that decides their results. They are pickled on their way to a worker."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def __getitem__(self, part: slice) -> Jobs[R]: ...

    def most_at_once(self) -> int:
        """How many one call may take, where a slice costs memory."""
        return len(self)

    @abstractmethod
    def identity(self) -> dict[str, Any]:
        """Everything that the results depend on, as JSON can hold it."""

    @abstractmethod
    def work(self) -> float:
        """The cost of all jobs, as `Compute.run` takes it."""

    @abstractmethod
    def new_records(self) -> R:
        """With every job pending."""

    @abstractmethod
    def call(self, records: R, on: abi.Compute) -> None:
        """Compute the pending jobs, on this thread."""
