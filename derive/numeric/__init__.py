"""Model and generated functions -> points, roots, curves, cycles, enclosures."""
