"""A run through a gas: its problem, its grid, and what it records."""
