"""Tests of `motes.linalg`: linear systems."""
