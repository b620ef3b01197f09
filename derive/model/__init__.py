"""Text -> Model.

A file (`files`, `sbml`) or the arguments of `define` (`tables`) become a `Source`, the model as it
was written. `changes` puts in --g, --define and --set. A `Scope` reads the formulas (`syntax`) and
turns the past into kernels (`past`, `kernels`). `build` makes the `Model`, eliminates conserved
totals (`totals`) and checks the values (`validation`). `echo` writes a Model back as text.
"""
