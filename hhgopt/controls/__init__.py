"""Controls: from a vector to a pulse, and the gradient back."""
