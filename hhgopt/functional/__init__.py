"""J and its gradient, from a control, a model and a target."""
