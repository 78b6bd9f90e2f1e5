"""Step 2: work out what the variables are, from their names, units, axes and missing values."""
