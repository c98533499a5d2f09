"""A gas at a focus: the laser and its harmonics on their way through it."""
