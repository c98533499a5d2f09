"""Models: from a pulse to what the atom does, and the adjoint back."""
