"""Closed forms: elimination guided by the numeric point, then verification by substitution."""
