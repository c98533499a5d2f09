"""Laser pulses for high-harmonic generation, designed by quantum optimal control."""
