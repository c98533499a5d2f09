"""A real atom with one active electron, in partial waves."""
