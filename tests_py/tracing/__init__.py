"""Tests of `motes._tracing`: from a Python function to a graph."""
