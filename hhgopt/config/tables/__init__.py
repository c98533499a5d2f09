"""The tables of a config, with each key's meaning and range."""
