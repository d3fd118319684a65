"""Plots, films and VTK files. `plotting`, `particles` and `movie` load slow libraries, so import them late."""
