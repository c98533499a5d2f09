"""The paper's free pulse: any field within the laser's band."""
