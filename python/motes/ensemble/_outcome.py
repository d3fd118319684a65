"""`Outcome`."""

import enum


class Outcome(enum.IntEnum):
    """How a system has ended. ``CHAOTIC`` has passed ``megno_limit``; ``FAILED`` could not be followed."""

    SURVIVED = 0
    ESCAPED = 1
    COLLIDED = 2
    CHAOTIC = 3
    FAILED = 4
