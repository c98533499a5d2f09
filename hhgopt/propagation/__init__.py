"""Compiled propagators behind one protocol."""
