"""Derivation -> source text.

functions   chooses what the modules offer, and derives it
step_text   prints the steps as they stand: complex arithmetic, pivots chosen at the point
tuned       turns the same steps into a real program without branches, and prints that
modules     assembles fast.py, compiled.py and precise.py; the `linker` adds `runtime` helpers
loading     imports a module through the `cache`; `scalar` serves derive's own numerics
"""
