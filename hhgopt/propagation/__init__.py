"""Two compiled propagators behind one protocol."""
