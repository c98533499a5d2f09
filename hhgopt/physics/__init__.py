"""Grids, atoms, absorbers and ground states, in atomic units."""
