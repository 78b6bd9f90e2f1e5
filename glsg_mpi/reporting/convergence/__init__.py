"""What the report and the terminal show of a convergence study."""
