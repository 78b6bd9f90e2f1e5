"""The two ways to cut an open map into windows and to balance one: on its own even grid, or resampled."""

import math
from typing import Protocol

from ...intake.domains.curved_region import CurvedRegion
from ...intake.domains.open_map import OpenMap, OpenRegion
from ...intake.user_data import UserData
from ...parameters import earth
from ...parameters.config import Balancing, FileBalancing
from ...runtime.kernels import Array
from .chart import OwnChart
from .resampled_window import ResampledWindow
from .tiling import Window, windows, windows_of_any_grid
from .window import BalancedWindow, ExtendedWindow

_OVERLAP_RADII = 8  # deformation radii by which resampled windows overlap
_LEAST_OVERLAP = 32  # cells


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
        return ExtendedWindow(OwnChart(self.region, window), height, depth)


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
        return ResampledWindow(sheet, height, depth, self.region.g) if sheet else None
