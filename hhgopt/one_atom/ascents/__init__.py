"""Drives ascents and searches, in slices that can be checkpointed."""
