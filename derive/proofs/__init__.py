"""Claims about a model, settled for all parameter values.

arguments   a claim -> lemmas, by a cited theorem; or the conditions of a counterexample
search      a lemma -> the steps of its proof; conditions -> a point that meets them
checker     a lemma and its steps -> whether they prove it. It imports nothing from the others.
"""
