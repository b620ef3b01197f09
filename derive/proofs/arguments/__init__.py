"""How each kind of claim comes down to lemmas."""
