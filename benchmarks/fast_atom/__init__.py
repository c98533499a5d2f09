"""Fits the fast atom to the 3D atoms, judges it on other pulses, and times it."""
