"""What one rank does with one window of one record: read it, flag it, and balance it by each method.

A `WindowKind` is one of the two ways to cut a map into windows and to balance one: on its own even grid, or resampled.
"""

import math
import time
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
from scipy import ndimage

from ...balancing.iteration import Balanced
from ...errors import ComputationError
from ...intake.domains.curved_region import CurvedRegion
from ...intake.domains.open_map import OpenMap, OpenRegion
from ...intake.grids.stencils import has_no_slope
from ...intake.user_data import UserData
from ...parameters import earth
from ...parameters.balancing import Balancing, FileBalancing
from ...runtime.kernels import Array
from ...variables.balance_file import FLAGS
from ...variables.flow import VELOCITY
from ..answer import Effort
from .blending import Patch
from .chart import OwnChart
from .layer import Layer
from .resampled_window import ResampledWindow
from .tiling import COAST_CELLS, Window, windows, windows_of_any_grid
from .window import WINDOW_FIELDS, BalancedWindow, ExtendedWindow

_OVERLAP_RADII = 8  # deformation radii by which resampled windows overlap
_LEAST_OVERLAP = 32  # cells

# How near to an open edge a point is flagged.
_EDGE_CELLS = 8
_EDGE_RADII = 5.0  # or this many deformation radii, if that is more
_EDGE_RADII_KEEPING_H = 1.5


class ReadyWindow(Protocol):
    """One record in one window, ready to be balanced. Its values are in SI units."""

    is_in_reach: Array  # where it gives an answer
    cells_a_radius: tuple[float, float]  # the rows and the columns in a deformation radius

    def take_velocity(self, velocity: Array) -> None:
        """Use the user's own u and v, and not the geostrophic ones."""

    def balance(self, method: str, options: Balancing) -> BalancedWindow:
        """Raises ComputationError if the method fails."""


class WindowKind(Protocol):
    @property
    def region(self) -> OpenMap:
        """The map."""

    def windows(self, depth: float) -> list[Window]:
        """Its windows, for a layer of about this `depth`."""

    def ready(self, window: Window, height: Array, depth: float) -> ReadyWindow | None:
        """One of them, with this `height` and so deep a layer. It is None if it has no coordinates."""


class OnOwnGrid:
    def __init__(self, data: UserData, options: FileBalancing) -> None:
        self.region = OpenRegion(data, options)

    def windows(self, depth: float) -> list[Window]:
        return windows(self.region, depth)

    def ready(self, window: Window, height: Array, depth: float) -> ReadyWindow | None:
        return ExtendedWindow(OwnChart(self.region, window), height, depth, self.region.options.transforms)


class Resampled:
    def __init__(self, data: UserData, options: FileBalancing) -> None:
        self.region = CurvedRegion(data, options)

    def windows(self, depth: float) -> list[Window]:
        f = abs(self.region.options.f or earth.coriolis_parameter(math.radians(45)))
        radius = math.sqrt(self.region.g * depth) / f
        return windows_of_any_grid(
            self.region.grid, _OVERLAP_RADII * radius, least_overlap=_LEAST_OVERLAP, for_charts=True
        )

    def ready(self, window: Window, height: Array, depth: float) -> ReadyWindow | None:
        sheet = self.region.grid.sheet(window.y.span, window.x.span)
        return ResampledWindow(sheet, height, depth, self.region.g, self.region.options.transforms) if sheet else None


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
    """Balances any window of a region. It does no communication.

    Attributes
    ----------
    least_width : the shortest side of any window that it has balanced, in deformation radii.
    """

    def __init__(self, kind: WindowKind, layer: Layer, options: FileBalancing) -> None:
        self._kind = kind
        self._region = kind.region
        self._layer = layer
        self._options = options
        self.least_width = math.inf

    def patches(self, record: int, window: Window, tallies: dict[str, Tally]) -> list[Patch]:
        """One patch for each method. How each fared is added to `tallies`, which is by method."""
        began = time.perf_counter()
        height = self._layer.height_in(record, window)
        is_land = np.isnan(height)
        flags = np.where(is_land, FLAGS["land"], 0)
        ready = None if is_land.all() else self._kind.ready(window, height, self._layer.depth_under(height))
        if ready:
            has_gap = is_land
            if self._options.keep != "h":
                velocity = np.where(is_land, np.nan, self._velocity_in(record, window))
                ready.take_velocity(velocity)
                has_gap = np.isnan(velocity[0]) | np.isnan(velocity[1])
            flags[~is_land & ndimage.maximum_filter(has_gap, 2 * COAST_CELLS + 1)] |= FLAGS["near_coast"]
            flags[~is_land & self._is_near_edge(window, ready)] |= FLAGS["near_edge"]
            if self._options.keep == "h":  # then the slope is all that tells the flow
                flags[has_no_slope(height)] = FLAGS["no_slope"]
            flags[~is_land & ~ready.is_in_reach] = FLAGS["near_equator_or_pole"]
            if ready.is_in_reach.any():
                self.least_width = min(self.least_width, *np.divide(height.shape, ready.cells_a_radius))

        patches = []
        for method in self._options.method:
            patch = Patch.of((record, method), window, self._region.shape, flags)
            if ready and ready.is_in_reach.any():
                patch = self._balanced(patch, method, ready, is_land, tallies[method])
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

    def _is_near_edge(self, window: Window, ready: ReadyWindow) -> Array:
        radii = _EDGE_RADII_KEEPING_H if self._options.keep == "h" else _EDGE_RADII
        rows_a_radius, columns_a_radius = ready.cells_a_radius
        in_y = window.y.cells_to_edge < max(_EDGE_CELLS, radii * rows_a_radius)
        in_x = window.x.cells_to_edge < max(_EDGE_CELLS, radii * columns_a_radius)
        beside_no_answer = ndimage.maximum_filter(~ready.is_in_reach, 2 * _EDGE_CELLS + 1)
        return in_y[:, np.newaxis] | in_x | beside_no_answer

    def _balanced(self, patch: Patch, method: str, ready: ReadyWindow, is_land: Array, tally: Tally) -> Patch:
        """The empty `patch` with the fields that the `method` finds. If the method fails, it stays empty."""
        tally.windows += 1
        try:
            balanced = ready.balance(method, self._options)
        except ComputationError as error:
            tally.failures.append(str(error))
            return patch
        tally.add_result(balanced.result)
        flags = patch.flags | np.where(balanced.is_limited & ~is_land, FLAGS["limiter"], 0)
        return replace(patch, flags=flags, fields=np.stack([balanced.fields[variable] for variable in WINDOW_FIELDS]))
