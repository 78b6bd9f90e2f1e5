"""Step 2: work out what the variables are, from their names, units, axes and missing values.

`known_names.py` lists what the models call things. `catalogue.py` picks h, u and v by those lists, and `oriented.py`
gives each its axes and coordinates.
"""
