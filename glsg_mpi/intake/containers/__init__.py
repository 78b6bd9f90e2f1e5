"""Step 1: open a file of any format, and give each of its variables the same interface."""
