"""Tests of `motes.threebody`: divergence maps, zooms and single trajectories."""
