"""One electron on a line, on a Fourier grid."""
