"""Turns a config into objects, and runs stages and sweeps."""
