"""Ranges of one or two parameters -> branches, curves and the special points on them."""
