"""From the laser's light to the light that leaves: one atom, or many."""
