"""Second routes to the same numbers, and the published claims."""
