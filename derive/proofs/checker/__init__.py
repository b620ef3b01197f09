"""What a proof rests on: the meaning of a lemma, the rules of a proof, and their replay."""
