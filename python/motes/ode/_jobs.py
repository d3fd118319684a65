"""Systems and their results, as the batch layer and the library take them."""

from __future__ import annotations

import ctypes
import hashlib
import math
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._batch.inputs import Inputs
from .._batch.jobs import Jobs, Records
from .._checkpoint_file import digest
from .._native import abi, library
from .._tracing import Graph
from ._equations import Equations
from ._settings import Settings
from ._status import Status

# One call of the library takes as many systems as fill this much memory with their copied rows.
_MOST_COPIED_BYTES = 1 << 24

# A record has a status and the cause of a failure, as two int32.
_LABEL_BYTES = 8

Rows = dict[str, tuple[int, ...]]


def record_size(rows: Rows) -> int:
    """The bytes of one system's results, given the shape of its row in each of the arrays of floats."""
    return _LABEL_BYTES + 8 * sum(map(math.prod, rows.values()))


class Ends(Records):
    """The arrays that motes_ode_simulate fills, or those that are kept. A system with a negative status is pending."""

    def __init__(self, labels: NDArray[np.int32], arrays: dict[str, Floats]) -> None:
        self.labels = labels
        self.arrays = arrays

    @property
    def dtype(self) -> np.dtype[Any]:  # type: ignore[override]
        return np.dtype([(name, array.dtype.newbyteorder("<"), array.shape[1:]) for name, array in self._fields()])

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, part: slice) -> Ends:
        return Ends(self.labels[part], {name: array[part] for name, array in self.arrays.items()})

    def pending(self) -> NDArray[np.bool_]:
        return self.labels[:, 0] < 0

    def pack(self) -> NDArray[Any]:
        # The library writes the status last, so all the rest is whole for those that are done by now.
        pending = self.pending()
        packed = np.empty(len(self), self.dtype)
        for name, array in self._fields():
            packed[name] = array
        packed["labels"][pending] = -1
        return packed

    def merge(self, packed: NDArray[Any]) -> None:
        is_done = packed["labels"][:, 0] >= 0
        for name, array in self._fields():
            array[is_done] = packed[name][is_done]

    def _fields(self) -> list[tuple[str, NDArray[Any]]]:
        return [("labels", self.labels), *self.arrays.items()]


@dataclass(frozen=True)
class Systems(Jobs[Ends]):
    """If the inputs have a shift, each system is followed beside a twin, and only the time of its end is kept."""

    equations: Equations
    settings: Settings
    inputs: Inputs
    times: Floats | None

    def __len__(self) -> int:
        return len(self.inputs)

    def __getitem__(self, part: slice) -> Systems:
        return replace(self, inputs=self.inputs[part])

    def most_at_once(self) -> int:
        copied = self.inputs.copied_bytes()
        if not all(map(self.inputs.is_shared, self.equations.parameters)):
            copied += 8 * len(self.equations.parameters)
        if self._has_twins:
            copied += 3 * 8 * self.equations.component_count  # They make the starts, and receive the ends.
        return max(1, _MOST_COPIED_BYTES // copied) if copied else len(self)

    def identity(self) -> dict[str, Any]:
        digests = self.inputs.digests()

        # A line for each of a thousand arguments would not fit in the head of a checkpoint.
        arguments = [digests.pop(name) for name in list(digests) if name.startswith("args")]
        condition = self.equations.condition
        return {"run": "ode", "shape": self.inputs.shape, **asdict(self.settings), **digests,
                "args": hashlib.sha256(repr([arguments, self.equations.parameters]).encode()).hexdigest(),
                "equations": self.equations.graph.digest() + ("" if condition is None else f" {condition.digest()}"),
                "times": None if self.times is None else digest(self.times)}

    def work(self) -> float:
        return math.inf

    def new_records(self) -> Ends:
        rows = kept_rows(None if self._has_twins else self.equations.component_count, self.settings, self.times)
        return Ends(np.full((len(self), 2), -1, np.int32),
                    {name: np.zeros((len(self), *row)) for name, row in rows.items()})

    def call(self, ends: Ends, on: abi.Compute) -> None:
        if not len(self):
            return
        arrays = self.inputs[0:len(self)].arrays
        equations = self.equations
        y0 = arrays["y0"]
        if self._has_twins:
            y0 = np.hstack(np.broadcast_arrays(y0, y0 + arrays["shift"]))
        columns = [arrays[name] for name in equations.parameters]
        parameters = np.stack(np.broadcast_arrays(*columns), axis=1) if columns else np.zeros((1, 0))
        if equations.condition is not None:
            self._stop_at_the_start(equations.condition, arrays["t_start"], y0, parameters, ends)

        given = (y0, arrays["t_start"], arrays["t_end"], parameters)  # In the order of the bits of motes_ode.shared.
        shared = sum((len(array) == 1) << bit for bit, array in enumerate(given))
        times = np.zeros(0) if self.times is None else self.times
        ode = abi.Ode(len(ends), ctypes.pointer(equations.graph.native()), equations.component_count, len(columns),
                      *map(_address, given), shared, _address(times), len(times), self.settings.tol,
                      abi.ODE_METHODS.index(self.settings.integrator), equations.has_stop, self.settings.lyapunov)
        y = np.empty((len(ends), equations.component_count)) if self._has_twins else ends.arrays["y"]
        library.call("ode_simulate", ode, on, ends.labels, y, ends.arrays["time"], ends.arrays.get("lyapunov"),
                     ends.arrays.get("history"))

    @property
    def _has_twins(self) -> bool:
        return "shift" in self.inputs.arrays

    def _stop_at_the_start(self, condition: Graph, t_start: Floats, y0: Floats, parameters: Floats, ends: Ends) -> None:
        """End the systems whose condition already holds. The library would wait for it to change."""
        t_start, y0, parameters = (np.broadcast_to(array, (len(ends), *array.shape[1:]))
                                   for array in (t_start, y0, parameters))
        length = max(1, _MOST_COPIED_BYTES // (8 * (len(condition) + y0.shape[1])))
        for first in range(0, len(ends), length):
            part = slice(first, first + length)
            holds, = condition.evaluate([t_start[part], *y0[part].T, *parameters[part].T])
            stopped = first + np.flatnonzero((holds != 0) & ends[part].pending())
            ends.arrays["time"][stopped] = t_start[stopped]
            if "y" in ends.arrays:
                ends.arrays["y"][stopped] = y0[stopped]
            if self.times is not None:
                ends.arrays["history"][stopped] = np.nan
                for kept in np.flatnonzero(np.isin(self.times, t_start[stopped])):
                    starting = stopped[t_start[stopped] == self.times[kept]]
                    ends.arrays["history"][starting, kept] = y0[starting]
            ends.labels[stopped] = (Status.STOPPED, 0)


def kept_rows(component_count: int | None, settings: Settings, times: Floats | None) -> Rows:
    """The arrays of floats in a result, and the shape of a system's row in each. Twins keep no components."""
    rows: Rows = {"time": ()}
    if component_count is not None:
        rows["y"] = (component_count,)
        if settings.lyapunov:
            rows["lyapunov"] = ()
        if times is not None:
            rows["history"] = (len(times), component_count)
    return rows


def _address(array: Floats) -> int | None:
    return int(array.ctypes.data) if array.size else None
