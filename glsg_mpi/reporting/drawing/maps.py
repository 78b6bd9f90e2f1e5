"""Reads fields and their axes for maps."""

import math
import re

import numpy as np

from ...runtime.kernels import Array
from ...storage.results import Results
from .panels import MOST_PIXELS, MapAxes, typeset


def box_of(run: Results) -> MapAxes:
    """In km, if it is in metres and that wide."""
    x, y, units = run.series["x"], run.series["y"], run.labels["x"]["units"]
    if re.fullmatch("m|met(er|re)s?", units) and np.ptp(x) > 5e3:
        x, y, units = x / 1e3, y / 1e3, "km"
    return x, y, "x" + typeset(units), "y" + typeset(units)


def map_of(run: Results, name: str, *index: int) -> Array:
    stride = math.ceil(max(len(run.series["x"]), len(run.series["y"])) / MOST_PIXELS)
    return run.field(name, *index, slice(None, None, stride), slice(None, None, stride))
