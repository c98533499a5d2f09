"""What is learnt from a finished pulse: checks, references and spectra."""
