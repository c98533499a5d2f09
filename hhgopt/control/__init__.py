"""The control problem: pulses, filters, the functional J and its gradient."""
