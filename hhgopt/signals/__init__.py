"""Functions of time and frequency: grids, transforms, filters and pulses."""
