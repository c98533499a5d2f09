"""Reading the files of measurements."""
