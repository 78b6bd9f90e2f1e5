"""Splits a user's data into balanced flow and imbalance, in a periodic box, window by window or on the whole sphere.

`request.py` is where `glsg balance` begins. It chooses a `Job`, of `periodic/`, `windows/` or `sphere/`. `output.py`
says what is stored of the answers of the first two, and `sphere/` has its own. `currents/` has its own three files of
those names. All share `layout.py`, which places a map among an output's dimensions, and `writer.py`, which fills a file
or a Dataset.
"""
