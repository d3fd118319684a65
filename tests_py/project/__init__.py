"""Tests of the project itself: its layers, its builds, its manual and its notebooks."""
