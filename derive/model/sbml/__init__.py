"""SBML import, which needs python-libsbml."""
