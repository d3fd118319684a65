"""The data of a run at each state that it kept, as far as its fluxes need them."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arguments import Floats
from .._storage import frozen, stored_array
from ._problem import Problem

_PREFIX = "history_"

# A run never asks for data at time zero, where a function such as 1/t has none. So the first state gets those of a time
# just after, which is this share of the first step.
_JUST_AFTER = 1e-9


@dataclass(frozen=True, eq=False)
class History:
    """Each array has a row for each state, or none if its data do not depend on the time.

    Attributes
    ----------
    k : ndarray, shape (states, n)
    terms : ndarray, shape (states, 3, entries)
    source : ndarray, shape (states, entries)
        The source at the points that have conditions.
    rates : ndarray, shape (states, entries)
        How fast the value of each Dirichlet condition changes.
    """

    k: Floats
    terms: Floats
    source: Floats
    rates: Floats

    @staticmethod
    def record(problem: Problem, times: Floats, first: float,
               sample: Callable[[float], list[tuple[Floats, Floats]]]) -> History | None:
        """Samples the data, or gives None if a function fails, as it may have when it stopped the run.

        Parameters
        ----------
        problem : Problem
        times : ndarray
        first : float
            The length of the first step.
        sample : callable
            Gives each array of the problem that depends on the time, with its values at a time.
        """
        start = _JUST_AFTER * first

        def at(time: float) -> dict[str, Floats]:
            try:
                changing = sample(time)
            except Exception:
                if time > start:
                    raise
                changing = sample(first)
            return {name: values for array, values in changing for name in ("k", "terms", "f")
                    if array is getattr(problem, name)}

        rows: dict[str, list[Floats]] = {name: [] for name in _shapes(problem)}
        try:
            for time in np.maximum(times, start).tolist():
                data = at(time)
                if "k" in data:
                    rows["k"].append(data["k"])
                if "f" in data:
                    rows["source"].append(data["f"][problem.where])
                if "terms" in data:
                    other = max(time - first, start)
                    change = _dirichlet_values(data["terms"]) - _dirichlet_values(at(other)["terms"])
                    rows["terms"].append(data["terms"])
                    rows["rates"].append(change / (time - other or 1))
        except Exception:
            return None
        return History(**{name: frozen(np.array(rows[name]).reshape(len(rows[name]), *shape))
                          for name, shape in _shapes(problem).items()})

    @staticmethod
    def restore(arrays: Mapping[str, Any], problem: Problem, states: int) -> History | None:
        """A file of an earlier release has no history."""
        if _PREFIX + "k" not in arrays:
            return None
        return History(**{name: frozen(stored_array(arrays, _PREFIX + name, np.float64, (states, *shape), (0, *shape)))
                          for name, shape in _shapes(problem).items()})

    @staticmethod
    def guess(problem: Problem, times: Floats, u: Floats) -> History:
        """For a run without a history: only the Dirichlet values change, and they do so evenly from state to state."""
        rows = {name: np.empty((0, *shape)) for name, shape in _shapes(problem).items()}
        if len(times) > 1:
            rates = np.diff(u[:, problem.where], axis=0) / np.diff(times)[:, None]
            # The first state need not satisfy the conditions, so it says nothing about their rates.
            rates[0] = rates[1] if len(rates) > 1 else 0
            rows["rates"] = np.vstack([rates[:1], rates])
        return History(**rows)

    def arrays(self) -> dict[str, Floats]:
        return {_PREFIX + name: values for name, values in vars(self).items()}

    def problem_at(self, problem: Problem, state: int) -> Problem:
        """The problem with one state's k and conditions. Its f is the source less u_t, at Dirichlet points only."""
        f = np.zeros_like(problem.f)
        terms = self.terms[state] if len(self.terms) else problem.terms
        source = self.source[state] if len(self.source) else problem.f[problem.where]
        is_dirichlet = terms[1] == 0
        f[problem.where[is_dirichlet]] = (source - (self.rates[state] if len(self.rates) else 0))[is_dirichlet]
        return dataclasses.replace(problem, f=f, terms=terms, k=self.k[state] if len(self.k) else problem.k)


def _shapes(problem: Problem) -> dict[str, tuple[int, ...]]:
    return {"k": problem.k.shape, "terms": problem.terms.shape, "source": problem.where.shape,
            "rates": problem.where.shape}


def _dirichlet_values(terms: Floats) -> Floats:
    a, b, value = terms
    return np.asarray(np.divide(value, a, out=np.zeros_like(value), where=(b == 0) & (a != 0)))
