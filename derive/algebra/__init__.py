"""A model's algebra as closed formulas, in the form a paper would give them."""
