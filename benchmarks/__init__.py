"""Motes beside its peers, measured in one run. `python3 tasks.py bench` runs them."""
