"""A model as it was written: files, tables, formulas and the past."""
