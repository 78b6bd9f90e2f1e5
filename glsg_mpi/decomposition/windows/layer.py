"""The depth of the layer under a map with open edges, and the refusal of a map that no layer can hold."""

import math

import numpy as np
from mpi4py import MPI

from ...errors import InputError
from ...intake.domains.open_map import OpenMap
from ...intake.meaning.known_names import DISPLACEMENT_OR_VORTICITY
from ...runtime.kernels import Array
from ...spectral.layout import slab
from ...variables.flow import H
from .tiling import Window

_DRY = 0.95  # the share of the depth by which the surface may fall below its mean
_DEEPEST_FALL_OF_A_SEA = 4.0  # metres
_LIKE_A_FILL_VALUE = -999.0


class Layer:
    """The fluid under a `region`. Its heights and depths are in metres, unless the data is in model units."""

    def __init__(self, region: OpenMap) -> None:
        self._region = region
        self.given_depth = region.options.depth  # None if the height is itself the depth
        is_zeta = region.data.variable("h").short_name.lower() in DISPLACEMENT_OR_VORTICITY
        rises_from_rest = region.is_displacement or is_zeta
        if self.given_depth is None and region.is_displacement and not region.is_physical:
            self.given_depth = 1.0
        elif self.given_depth is None and rises_from_rest and not region.on_sphere:
            with region.data.source.on_each_rank():
                self.given_depth = region.data.uniform_resting_depth()

    def height_in(self, record: int, window: Window) -> Array:
        """The height in one window, with NaN on land. One rank may read it alone."""
        return self._region.to_si.to_model(H, self._region.read_window("h", record, window.y.span, window.x.span))

    def depth_under(self, height: Array) -> float:
        """The depth of the layer where the `height` of a window has its mean."""
        return self.given_depth or float(np.nanmean(height))

    def typical_depth(self) -> float:
        """A depth that is good enough to size the windows by. It is collective."""
        if self.given_depth:
            return self.given_depth
        region = self._region
        height = region.to_si.to_model(H, region.read_own_rows("h", region.data.records[0]))
        wet = height[height > 0]
        total, count = region.comm.allreduce(np.array([wet.sum(), wet.size]))
        return float(total / count) if count else 1.0

    def check(self, windows: list[Window]) -> None:
        """Refuse the map, before any work, if in some window and record it cannot be balanced. It is collective."""
        data = self._region.data
        tasks = [(record, window) for record in data.records for window in windows]
        deepest_fall = -math.inf  # of the surface below the mean of its window
        lowest = math.inf
        with data.source.on_each_rank():
            for record, window in tasks[slab(len(tasks), data.comm)]:
                height = self.height_in(record, window)
                if not np.isnan(height).all():
                    deepest_fall = max(deepest_fall, np.nanmean(height) - np.nanmin(height))
                    lowest = min(lowest, np.nanmin(height))
        deepest_fall = data.comm.allreduce(float(deepest_fall), op=MPI.MAX)
        lowest = data.comm.allreduce(float(lowest), op=MPI.MIN)
        objection = self._objection(deepest_fall, lowest)
        if objection:
            raise InputError(f"{data.name}: {objection}.")

    def _objection(self, deepest_fall: float, lowest: float) -> str | None:
        """Why no layer can hold a height that falls so far below its mean, and has this `lowest` value."""
        data = self._region.data
        depth = self.given_depth
        if lowest == math.inf:
            cause = "the region is all land, or has no values. Choose another --region"
            has_other_records = data.all_records.count > len(data.records)
            return (
                f"{cause}, or with --time-index another record than {data.records[0]}" if has_other_records else cause
            )

        would_run_dry = deepest_fall >= _DRY * (depth or 0)
        if lowest <= _LIKE_A_FILL_VALUE and would_run_dry:
            return f"the height falls to {lowest:g}, which looks like a fill value. Declare it as _FillValue"
        if not depth and (self._region.is_displacement or lowest < 0):
            return "the height is a displacement, so give --depth. For sea level, --depth 2 suits most seas' eddies"
        if depth and would_run_dry:
            enough = float(f"{2 * deepest_fall:.2g}")
            may_hold_geoid = self._region.on_sphere and deepest_fall > _DEEPEST_FALL_OF_A_SEA
            caution = ", but first check its units, and whether it holds the geoid" if may_hold_geoid else ""
            return (
                f"the surface falls {deepest_fall:.3g} below its mean, so a layer of depth {depth:g} would run dry. "
                f"--depth {enough:g} would do{caution}"
            )
        return None
