"""The fast atom in a gas: a sum over complex times of birth, which can leave trajectories out."""
