"""The propagator for partial waves in three dimensions."""
