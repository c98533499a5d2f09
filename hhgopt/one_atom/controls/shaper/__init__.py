"""A pulse shaper's mask on the laser's own spectrum."""
