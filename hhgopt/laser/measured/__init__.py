"""A laser as a spectrometer and a phase retrieval describe it."""
