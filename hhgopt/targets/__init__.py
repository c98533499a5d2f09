"""Targets: from the emission to a value, and the adjoint's source."""
