"""Tests of `motes.ode`: many copies of the equations that a user has written."""
