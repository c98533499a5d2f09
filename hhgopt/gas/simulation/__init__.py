"""A fixed set-up: its grid, its shots, its checks and what it records."""
