"""What pulse shapers load: masks, calibrations, and the forms of particular devices."""
