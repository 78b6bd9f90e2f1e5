"""The currents or the winds that go with any map of height. `docs/currents.md` has the method.

tile.py           the method on one block of a map, as a list of its steps
noise.py          finds the noise, and filters it out
first_order.py    the geostrophic flow and its first correction, each at the scales at which it holds
second_order.py   the correction by δ–γ balance
job.py            shares the windows among the ranks, and blends their answers
layout.py         the input's dimensions and coordinates, which the answer gets
files.py, dataset.py    the answer as a file, and in memory
"""
