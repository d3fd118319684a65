"""Tests of `motes.ensemble`: many small systems at once."""
