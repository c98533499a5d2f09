"""Measurements of speed, memory and search quality. They are never part of the tests."""
