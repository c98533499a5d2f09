"""A gas's result as a summary, as text and as figures."""
