"""Model -> the theorem that a paper would print.

`assumptions` reads what is symbolic and assumed. `loci` finds each branch of a bifurcation set as
a `Locus`, and `coefficients` puts the normal form on it. `limits` expands a locus in `series`.
`confirmation` holds every formula against numbers, and `statement` puts it in words.
"""
