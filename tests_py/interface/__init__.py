"""Tests of how Motes is called, from Python, from C and from the command line, and of what it gives back."""
