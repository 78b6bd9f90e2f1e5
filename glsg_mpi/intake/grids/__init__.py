"""Step 3: place the variables in space and time, with their tiles, records, halos and staggering."""
