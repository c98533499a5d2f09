"""From a config to objects, with the refusals."""
