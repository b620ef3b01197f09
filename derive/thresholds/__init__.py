"""`derive threshold`: R0, the sharp threshold and the condition for a backward bifurcation."""
