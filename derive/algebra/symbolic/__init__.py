"""The engine with parameters as symbols.

A `Setting` says which names are symbols and what is assumed of them. `field` runs the engine on
the rational functions of `fraction`, `factoring` splits its equations, and `solver` solves them for
what enters linearly. `telling` runs it once more for named steps, and `forms` and `wording` make
short formulas of both.
`signs` decides what follows from the assumptions, and `floats` tries formulas on samples.
"""
