"""The currents or the winds that go with any map of height. `docs/explanation/currents.md` has the method.

`on_window.py` is the method on one window of a map, as a list of its steps. Those are in `noise.py`, `first_order.py`
and `second_order.py`. `job.py` shares the windows among the ranks and blends their answers, which `tally.py` sums up.
`layout.py` and `coordinates.py` put the answer on the input's dimensions, for `files.py` and `dataset.py`.
"""
