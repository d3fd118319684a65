"""Settings that several test modules share."""

import os

import pytest

# A short, coarse run in which most pixels diverge, at many different steps.
BRIEF = dict(steps=500, dt=0.01, shift=0.05, threshold=0.12)

# Days of work: with no shift, no pixel finishes early.
ENDLESS = dict(resolution=300, steps=2_000_000_000, shift=0)

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork or POSIX signals")
