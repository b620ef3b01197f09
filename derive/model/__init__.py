"""The Model, and the way to it from text.

At the bottom is the `Model`, a plain value, with its parts (`memory`, `eliminated`, `source`), the
notation of formulas (`syntax`, `names`, `values`, `guarded`) and its printed forms (`echo`).

Above it, a file (`reading.toml_files`, `sbml`) or the arguments of `define` (`reading.tables`)
become a `Source`, the model as it was written, and `reading.changes` puts in --g, --define and
--set. `reading.assembly` reads the formulas and turns the past into kernels. `rewriting` takes out
what would give false roots, and `validation` checks the values. `build` runs these in order, and
`load` is the way in.
"""
