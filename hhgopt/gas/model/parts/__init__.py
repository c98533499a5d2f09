"""The parts of a set-up. Each turns its settings into cheap arrays."""
