"""`Status`, and the warning that counts the systems that have failed."""

from __future__ import annotations

import enum

import numpy as np
from numpy.typing import NDArray

from .. import _systems
from .._errors import warn
from .._native import abi


class Status(enum.IntEnum):
    """How a system has ended.

    ``FINISHED`` has reached ``t_end``. ``STOPPED`` has met its ``stop``, or has diverged from its twin. ``FAILED``
    could not be followed any further, and a warning says why.
    """

    FINISHED = 0
    STOPPED = 1
    FAILED = 2


# For each MOTES_ODE_CAUSE_*, what has happened and what to do about it.
_CAUSES = {
    "NOT_FINITE": "became NaN or infinite. Look for a root or a logarithm of a negative number, a division by zero or "
                  "an overflow, and bound the argument with np.maximum, or end the system earlier with stop",
    "SINGULAR": "met a singularity, such as a blow-up or a collision, at which the step fell to rounding. Soften the "
                "equations there, or end the system earlier with stop",
    "STIFF": "are stiff: a fast decay keeps the steps far shorter than the solution needs. Eliminate the fast "
             "variable, or use an implicit method, such as that of SciPy's solve_ivp(method='Radau')",
    "TOO_MANY_STEPS": "would need over 1e10 steps. Check t_end and the units, or use a larger tol",
}

_STUCK_ADVICE = (" The equations have a jump, so a system may also be stuck on it, being pushed back from both sides "
                 "as by dry friction. Smooth the jump, for example with np.tanh(v / 1e-3) in place of np.sign(v).")


def warn_of_failures(status: NDArray[np.int32], causes: NDArray[np.int32], has_jumps: bool) -> None:
    has_failed = np.asarray(status == Status.FAILED)
    if not has_failed.any():
        return
    text = (f"{np.count_nonzero(has_failed):,} of {has_failed.size:,} systems failed. They are marked Status.FAILED, "
            "and end at their last good time.")
    for name, explanation in _CAUSES.items():
        marked = np.asarray(has_failed & (causes == abi.constant(f"ODE_CAUSE_{name}")))
        if marked.any():
            text += f" {_systems.counted(marked)} {explanation}."
    warn(text + (_STUCK_ADVICE if has_jumps else ""))
