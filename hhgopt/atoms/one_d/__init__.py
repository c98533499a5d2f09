"""The paper's atom, on a line."""
