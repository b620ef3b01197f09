"""Derivation -> source text.

functions   chooses what the modules offer, and derives it
printing    prints the steps as they stand: complex arithmetic, pivots chosen at the point
lowering    turns the same steps into a real `program` without branches; `listing` prints that
modules     assembles fast.py, compiled.py and precise.py, with the `runtime` helpers they use
loading     imports a module through the `cache`; `scalar` serves derive's own numerics
"""
