"""The private layer over the C library."""
