"""Tests of `motes.nbody`: forces, integrators and collisions of many bodies."""
