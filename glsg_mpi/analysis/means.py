"""Means over the later half of a run, from the means that it has stored for each interval."""

from collections.abc import Callable

import numpy as np

from ..ensemble.quantities import later_half
from ..runtime.kernels import Array
from ..storage.results import Results
from ..variables.run_file import SIDES, mean_name


def mean_velocity_names(run: Results) -> list[str]:
    """The names of the mean u and v of the first side that has both. It is empty if none has."""
    for side in SIDES:
        names = [mean_name(f"{side}_u"), mean_name(f"{side}_v")]
        if all(name in run.fields for name in names):
            return names
    return []


def later_mean(run: Results, read: Callable[[int], Array]) -> Array:
    """The mean of what `read(output)` gives, each weighed by the interval before that output. It needs one."""
    outputs = later_half(run)
    intervals = np.diff(run.series["time"])[outputs.start - 1 :]
    total = sum(interval * read(output) for interval, output in zip(intervals, outputs, strict=True))
    mean: Array = total / intervals.sum()
    return mean
