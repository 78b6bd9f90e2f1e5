"""Splits a user's data into balanced flow and imbalance, in a periodic box or window by window.

`request.py` is where `glsg balance` begins. It chooses a `Job`, of `periodic/` or of `windows/`, and `output.py` says
what is stored of that job's answers. `currents/` has its own three files of those names. All share `layout.py`, which
places a map among an output's dimensions, and `writer.py`, which fills a file or a Dataset.
"""
