"""Data that may change in time."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

from .._arguments import Floats, evaluate, sample


def takes_time(field: Any) -> bool:
    return "t" in _parameters(field)


def sample_at(name: str, field: Any, points: Floats, time: float | None) -> Floats:
    """`sample`, but a function with a parameter named t is given the time, if there is one."""
    if time is None or not takes_time(field):
        return sample(name, field, points)
    parameters = _parameters(field)
    place = list(parameters).index("t")
    by_name = parameters["t"].kind == inspect.Parameter.KEYWORD_ONLY or place > points.shape[1]
    axes = points if len(parameters) > 1 else points[:, :0]
    try:
        inspect.signature(field).bind(*axes.T, *[time][by_name:], **({"t": time} if by_name else {}))
    except TypeError as error:
        raise TypeError(f"{name} must take the arrays {', '.join('xyz'[:points.shape[1]])} and t: {error}") from None
    values = evaluate(name, lambda *x: field(*x, t=time) if by_name else field(*x[:place], time, *x[place:]), axes)
    return sample(f"{name} at t = {time:.6g}", values, points)


def _parameters(field: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    try:
        return dict(inspect.signature(field).parameters) if callable(field) else {}
    except (TypeError, ValueError):  # As for NumPy's own functions.
        return {}
