"""Finding proofs and points by any means. Nothing here is trusted: all of it is checked."""
