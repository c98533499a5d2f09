"""The settings: their schema, units and loading."""
