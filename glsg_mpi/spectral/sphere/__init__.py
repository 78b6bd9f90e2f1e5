"""The whole sphere: its Gaussian grid, its spherical harmonics and their transforms."""
