"""How results appear to NumPy and to notebooks."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray


class ArrayMixin:
    """For a class that stands for one array."""

    def _values(self) -> NDArray[Any]:
        raise NotImplementedError

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        array = self._values()
        if copy is False and dtype is not None and np.dtype(dtype) != array.dtype:
            raise ValueError(f"the values are {array.dtype}, and cannot be given as {np.dtype(dtype)} without a copy")
        return array.astype(array.dtype if dtype is None else dtype, copy=bool(copy))

    def __len__(self) -> int:
        return len(self._values())

    def __getitem__(self, index: Any) -> Any:
        return self._values()[index]


class NotebookPlotMixin:
    """For a class whose ``plot()`` draws on a new figure. A notebook shows that picture."""

    def _repr_png_(self) -> bytes:
        from ._output import plotting

        return plotting.as_png(getattr(self, "plot"))
