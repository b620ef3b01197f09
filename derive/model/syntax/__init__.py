"""The notation of formulas, in stages: typeset, formula, words, grammar and reader."""
