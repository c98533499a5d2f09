"""What is maximized: the targets, the limits and the laser's errors."""
