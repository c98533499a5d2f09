"""A result, its summary and the verdict on it."""
