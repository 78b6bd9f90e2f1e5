"""What one rank does with one window of one record: read it, flag it, and balance it by each method."""

import time
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import ndimage

from ..balancing.iteration import Balanced
from ..errors import ComputationError
from ..intake.open_region import OpenRegion
from ..parameters.config import FileBalancing
from ..runtime.kernels import Array
from ..variables.balance_file import FLAGS
from ..variables.flow import VELOCITY
from .answer import Effort
from .blending import Patch
from .chart import OwnChart
from .layer import Layer
from .tiling import Window
from .window import WINDOW_FIELDS, ExtendedWindow
from .window_geometry import WindowGeometry

# How near to a coast or an open edge a point is flagged.
_COAST_CELLS = 4
_EDGE_CELLS = 8
_EDGE_RADII = 5.0  # or this many deformation radii, if that is more
_EDGE_RADII_KEEPING_H = 1.5


@dataclass
class Tally:
    """How one method has fared on this rank's windows of one record."""

    windows: int = 0  # with sea in them
    failures: list[str] = field(default_factory=list)
    effort: Effort = field(default_factory=Effort)

    def add_result(self, result: Balanced) -> None:
        self.effort = replace(
            self.effort,
            iterations=max(self.effort.iterations, result.iterations),
            residual=max(self.effort.residual, result.residual),
            advice=self.effort.advice or result.advice,
        )

    def add_seconds(self, seconds: float) -> None:
        self.effort = replace(self.effort, seconds=self.effort.seconds + seconds)


class WindowWorker:
    """Balances any window of a region. It does no communication."""

    def __init__(self, region: OpenRegion, layer: Layer, options: FileBalancing) -> None:
        self._region = region
        self._layer = layer
        self._options = options

    def patches(self, record: int, window: Window, tallies: dict[str, Tally]) -> list[Patch]:
        """One patch for each method. How each fared is added to `tallies`, which is by method."""
        began = time.perf_counter()
        height = self._layer.height_in(record, window)
        is_land = np.isnan(height)
        extended = None
        flags = np.where(is_land, FLAGS["land"], 0)
        if not is_land.all():
            extended = ExtendedWindow(OwnChart(self._region, window), height, self._layer.depth_under(height))
            has_gap = is_land
            if self._options.keep != "h":
                velocity = np.where(is_land, np.nan, self._velocity_in(record, window))
                extended.take_velocity(velocity)
                has_gap = np.isnan(velocity[0]) | np.isnan(velocity[1])
            flags[~is_land & ndimage.maximum_filter(has_gap, 2 * _COAST_CELLS + 1)] |= FLAGS["near_coast"]
            flags[~is_land & self._is_near_edge(window, extended.geometry)] |= FLAGS["near_edge"]

        patches = []
        for method in self._options.method:
            patch = Patch(
                record=record,
                method=method,
                rows=window.y.cells,
                columns=window.x.cells % self._region.x.size,
                weight=np.outer(window.y.weight, window.x.weight),
                flags=flags,
                fields=None,
            )
            if extended:
                patch = self._balanced(patch, extended, is_land, tallies[method])
            patches.append(patch)
            ended = time.perf_counter()
            tallies[method].add_seconds(ended - began)
            began = ended
        return patches

    def _velocity_in(self, record: int, window: Window) -> Array:
        """The user's u and v in one window, in SI units."""
        region = self._region
        components = []
        for variable in VELOCITY:
            values = region.read_window(variable.points, record, window.y.span, window.x.span)
            components.append(region.to_si.to_model(variable, values))
        return np.stack(components)

    def _is_near_edge(self, window: Window, geometry: WindowGeometry) -> Array:
        radii = _EDGE_RADII_KEEPING_H if self._options.keep == "h" else _EDGE_RADII
        in_y = window.y.cells_to_edge < max(_EDGE_CELLS, radii * geometry.rows_a_radius)
        in_x = window.x.cells_to_edge < max(_EDGE_CELLS, radii * geometry.columns_a_radius)
        return in_y[:, np.newaxis] | in_x

    def _balanced(self, patch: Patch, extended: ExtendedWindow, is_land: Array, tally: Tally) -> Patch:
        """The empty `patch` with the fields that its method finds. If the method fails, it stays empty."""
        tally.windows += 1
        try:
            balanced = extended.balance(patch.method, self._options)
        except ComputationError as error:
            tally.failures.append(str(error))
            return patch
        tally.add_result(balanced.result)
        flags = patch.flags | np.where(balanced.is_limited & ~is_land, FLAGS["limiter"], 0)
        return replace(patch, flags=flags, fields=np.stack([balanced.fields[variable] for variable in WINDOW_FIELDS]))
