"""Formulas for R0, the endemic branch and the direction in which it leaves."""
