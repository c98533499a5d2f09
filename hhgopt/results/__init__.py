"""A result: its file, its summary and the verdict on it."""
