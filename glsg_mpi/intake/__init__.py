"""Other people's data: containers, names, units, grids and screening."""
