"""All equilibria within the ranges, proved complete where that can be done."""
