"""Tests of `motes.vortex`: vortex particles."""
