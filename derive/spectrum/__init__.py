"""Characteristic roots: counted and found in doubles, then refined in mpmath."""
