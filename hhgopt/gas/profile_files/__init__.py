"""Reading a gas's density along the laser from a file."""
