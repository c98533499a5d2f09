"""The ways to shape one atom's pulse: freely, or by a mask."""
