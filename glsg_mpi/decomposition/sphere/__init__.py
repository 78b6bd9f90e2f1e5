"""Balancing on the whole sphere, by Hough's modes, of each map of a user's global data.

`job.py` goes through the maps, `setting.py` has what they share, and `one_map.py` splits one of them. `output.py` puts
the answers on the input's own dimensions.
"""
