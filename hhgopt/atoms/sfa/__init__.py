"""The fast atom: the strong-field approximation, which needs no grid in space."""
