def endemic_loci(space, solve):
    return []
