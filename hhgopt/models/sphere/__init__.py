"""One active electron in three dimensions, in partial waves."""
