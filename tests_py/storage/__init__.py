"""Tests of saved results and checkpoints."""
