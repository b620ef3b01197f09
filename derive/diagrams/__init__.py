"""`derive diagram`: curves, cycles and special points as users get them, and their figure."""
