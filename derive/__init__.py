"""The bifurcation algebra of epidemic models."""
