"""The runner, the workers, and the public functions that serve both programs."""
