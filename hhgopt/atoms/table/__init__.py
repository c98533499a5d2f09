"""The tabulated atom: the 3D atom's response to steady waves, looked up by the laser's envelope."""
