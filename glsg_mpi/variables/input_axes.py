"""The variables in which a file in model units keeps its input's own x and y, in metres.

Those follow from the scales only to round-off, and xarray joins two Datasets only where their coordinates are equal.
"""

from .variable import Variable

INPUT_AXES = {
    axis: Variable(f"input_{axis}", (f"input_{axis}",), f"{axis} of the input's points", attrs={"units": "m"})
    for axis in ("x", "y")
}
