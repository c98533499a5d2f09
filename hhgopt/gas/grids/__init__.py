"""The grid that a set-up needs, as the laser alone shows it."""
