"""Tests of `motes.orbits`: orbital elements."""
