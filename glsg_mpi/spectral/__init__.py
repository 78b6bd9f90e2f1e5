"""The protocol of a space and its geometries, the distributed transforms, and the solvers."""
