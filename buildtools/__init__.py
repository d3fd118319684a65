"""Building, testing and setting up Motes. None of this is in the wheel."""
