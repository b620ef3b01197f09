"""The numbers that the engine runs on, and the solvers that need nothing but numbers."""
