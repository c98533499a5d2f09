"""The laser's spectrum, and the pixels on which a shaper acts."""
