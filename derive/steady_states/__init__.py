"""`derive equilibria`: every equilibrium within the ranges, with its stability."""
