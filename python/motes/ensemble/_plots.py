"""What the pictures of fates show."""

from __future__ import annotations

from typing import Any

import matplotlib
import numpy as np
from numpy.typing import NDArray

from .._output import many_systems
from .._output.many_systems import FAILED_COLOUR, Palette, Quantity
from ._outcome import Outcome

# These are Okabe and Ito's colours, which the colour-blind can tell apart.
PALETTE: Palette = dict(zip(Outcome, ("#0072b2", "#e69f00", "#d55e00", "#cc79a7", FAILED_COLOUR)))
_WITHOUT_ESCAPER: Palette = dict(zip(Outcome, ("#dddddd", "white", "black", "#777777", FAILED_COLOUR)))


def classes(what: str, outcomes: NDArray[np.int32], escapers: NDArray[np.int32], bodies: int) -> Quantity:
    own = PALETTE if what == "outcome" else _WITHOUT_ESCAPER
    named: list[tuple[str, Any]] = [(each.name.lower(), own[each]) for each in Outcome]
    if what == "escaper":
        palette = matplotlib.colormaps["tab20"]
        shades = [palette(k) for k in (0, 2, 4, 6, 8, 10, 12, 16, 1, 3, 5, 7, 9, 11, 13, 17)]
        named += [(f"body {body} escaped", shades[body]) for body in range(bodies)]
        outcomes = np.where(outcomes == Outcome.ESCAPED, len(Outcome) + escapers, outcomes)
    return many_systems.classes(what, outcomes, named)


def times(values: NDArray[Any]) -> Quantity:
    return many_systems.times(values, {Outcome.FAILED: FAILED_COLOUR})


def megnos(values: NDArray[Any], limit: float | None) -> Quantity:
    # The MEGNO of a system that breaks up early may be anything, even 2.
    hidden: Palette = {Outcome.ESCAPED: "#bbbbbb", Outcome.COLLIDED: "white", Outcome.FAILED: FAILED_COLOUR}
    return Quantity("MEGNO", values, {"cmap": "inferno", "vmin": 1.8, "vmax": min(limit or 8, 8)}, hidden=hidden)
