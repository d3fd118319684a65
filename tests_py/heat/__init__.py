"""Tests of `motes.heat`: the heat equation on a rod."""
