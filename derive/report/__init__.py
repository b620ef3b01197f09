"""Results -> HTML, LaTeX, notebooks, and the files that hold them."""
