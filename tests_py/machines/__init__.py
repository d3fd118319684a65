"""Tests of batches of jobs, of clusters, of machines with limits, and of other operating systems."""
