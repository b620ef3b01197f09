"""Results -> terminal, HTML, LaTeX, notebook, figures."""
