"""Tests of every subject on GPUs, real or imitated."""
