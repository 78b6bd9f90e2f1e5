"""Many runs: sweeps, their cases and folders, and convergence studies."""
