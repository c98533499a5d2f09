"""From a config to a problem, through its stages, to a result."""
