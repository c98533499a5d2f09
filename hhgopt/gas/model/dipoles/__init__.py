"""The dipoles of the atoms on one slice, for each kind of atom and grid."""
