"""A chart is the even grid on which one window is balanced. This file has the protocol, and the simplest kind."""

import math
from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np

from ...intake.domains.open_map import OpenRegion
from ...parameters import earth
from ...runtime.kernels import Array
from ...variables.frame import Offset
from .continuation import levelled_off
from .tiling import Window

LEVELLING_CELLS = 4  # past the edge of a window, its latitude goes on changing for about so many cells


class Metric(NamedTuple):
    """The two fields that `equations/window.py` needs, on a periodic box. Each may have a single column."""

    a: Array  # the width of a cell, over the chart's dx
    f: Array  # the Coriolis parameter, over the chart's f0


class Chart(Protocol):
    """Even rows and columns, on a plane or on the sphere."""

    shape: tuple[int, int]
    dx: float  # in metres, where a = 1
    dy: float
    f0: float  # f near its middle, with its sign
    g: float
    is_f_plane: bool  # whether a and f are 1 everywhere
    offsets: Mapping[str, Offset]  # by role: where the variable lies in its cell

    def metric(self, box_shape: tuple[int, int]) -> Metric:
        """a and f on a periodic box that begins with the chart. If f0 is negative, the chart is mirrored in y first."""


class OwnChart:
    """The chart of a window whose map has an even grid of its own."""

    def __init__(self, region: OpenRegion, window: Window) -> None:
        self.shape = (len(window.y.cells), len(window.x.cells))
        self.g = region.g
        self.offsets: Mapping[str, Offset] = region.offsets
        self.is_f_plane = not region.on_sphere
        self.dx = region.columns.step
        self.dy = region.rows.step
        self.f0 = region.f
        if region.on_sphere:
            self._latitudes = np.radians(region.rows.values[window.y.cells])
            self._middle = float(self._latitudes.mean())
            self.f0 = earth.coriolis_parameter(self._middle)
            self.dx = earth.RADIUS * math.cos(self._middle) * self.dx
            self.dy = earth.RADIUS * self.dy

    # a = cos φ/cos φ₀ and f = sin φ/sin φ₀
    def metric(self, box_shape: tuple[int, int]) -> Metric:
        rows, _ = box_shape
        if self.is_f_plane:
            return Metric(a=np.ones((rows, 1)), f=np.ones((rows, 1)))
        poleward = np.sort(abs(self._latitudes))
        step = poleward[1] - poleward[0]
        room = min(poleward[0], math.pi / 2 - poleward[-1])  # to the equator and to the pole
        phi = levelled_off(poleward[:, np.newaxis], rows, cells=min(LEVELLING_CELLS, 0.2 * room / step))
        return Metric(a=np.cos(phi) / math.cos(self._middle), f=np.sin(phi) / math.sin(abs(self._middle)))
