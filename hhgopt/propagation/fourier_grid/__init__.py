"""The propagators for a Fourier grid in one dimension."""
