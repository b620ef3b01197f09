"""The values of R0 and of the sharp threshold."""
