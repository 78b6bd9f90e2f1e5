"""A convergence study: one flow on several grids and with several steps, and the verdict on each of its values."""
