"""Tries the error estimates on seeded random problems whose true answers are known. `tasks.py trial` runs it."""
