"""The currents or the winds that go with any map of height. `docs/explanation/currents.md` has the method.

`on_window.py` is the method on one window of a map, as a list of its steps. Those are in `noise.py`, `first_order.py`
and `second_order.py`. `job.py` shares the windows among the ranks and blends their answers. `output.py` says what is
stored of them, and `request.py` is where `glsg currents` begins.
"""
