"""Derivation -> a real program without branches, which NumPy and SIMD units run quickly.

The program may take any short cut that holds at most points: fixed pivots, x^(p-1) = x^p/x,
closed forms that cancel near 0. Each short cut states a condition. Where one fails, or a result
is not finite, the generated module falls back on the plain steps for that point.
"""
