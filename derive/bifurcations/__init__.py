"""One bifurcation point: from a rough start to settled, exact or certified coefficients."""
