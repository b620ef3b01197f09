"""Derivation -> source text: one printer for each back end."""
