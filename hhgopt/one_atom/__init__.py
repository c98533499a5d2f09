"""The program for one atom: the paper's problem, and masks for a pulse shaper."""
