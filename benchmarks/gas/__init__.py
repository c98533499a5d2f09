"""The gas against another program, against finer grids and the 3D atom, and its speed."""
