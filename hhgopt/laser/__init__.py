"""The laser's light, and the ways in which a run may shape it."""
