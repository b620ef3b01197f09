"""The claims of the source papers, one sub-package a paper, and the tools that they share.

A module of claims holds a `Claims` named `claims`. Printed formulas are typed in as data, and are
compared with what the engine, the solvers and the generated code give.
"""
