"""Tests of `motes.meshfree`: equations on clouds of points."""
