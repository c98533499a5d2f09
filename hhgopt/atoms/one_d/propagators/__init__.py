"""The 1D atom's propagators, on the Fourier grid."""
