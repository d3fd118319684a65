"""`Outcome`."""

import enum


class Outcome(enum.IntEnum):
    """How a system has ended.

    ``SURVIVED`` has reached its end. In ``ESCAPED`` a body has left, and in ``COLLIDED`` two have touched. ``CHAOTIC``
    has passed ``megno_limit``, and ``FAILED`` could not be followed.
    """

    SURVIVED = 0
    ESCAPED = 1
    COLLIDED = 2
    CHAOTIC = 3
    FAILED = 4
