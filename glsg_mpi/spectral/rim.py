"""The rim of a periodic box: the strip along its edges in which a β-plane's f turns back, and a sponge damps."""

import math
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..parameters.reading import TerrainParameters
from ..runtime.kernels import Array
from .geometry import Axis, Geometry

_CELLS_FOR_F_TO_TURN = 12
_CELLS_FOR_A_SPONGE = 4
_WIDTH_OVER_SCALE_OF_THE_TURN = 3.5  # with which f is linear outside the rim, to 1e-6
_ROUNDING = 1e-9  # of a number of cells

_erf = np.vectorize(math.erf, otypes=[float])  # scipy's would be slow to load, and this is for one line of values


def side_of_rim(options: TerrainParameters, geometry: Geometry) -> float:
    """The length of which a rim's width is a share: the box's height, or for a sponge all round its shorter side."""
    x, y = geometry.axes()
    return min(x.length, y.length) if options.rim_edges == "xy" and not options.beta else y.length


@dataclass(frozen=True)
class Rim:
    """The strip of this `width` along both ends of each of the `axes`. All lengths are in the unit of x."""

    width: float
    axes: tuple[Axis, ...]

    @classmethod
    def of(cls, options: TerrainParameters, geometry: Geometry) -> "Rim":
        """The rim that the `options` ask for. Raises InputError if the `geometry` has too few cells for it."""
        x, y = geometry.axes()
        edges = options.rim_edges
        width = options.rim_share * side_of_rim(options, geometry)
        rim = cls(width, (x, y) if edges == "xy" else (y,))
        if edges == "xy" and 2 * width > x.length:
            raise InputError("sponge: the rims at the two ends of x would overlap. Say --sponge-edges y.")
        if options.beta:
            rim._check_cells(y, _CELLS_FOR_F_TO_TURN, "for f to turn back in it", options.rim_share)
        if edges != "none":
            for axis in rim.axes:
                rim._check_cells(axis, _CELLS_FOR_A_SPONGE, "for a sponge", options.rim_share)
        return rim

    def _check_cells(self, axis: Axis, least: int, purpose: str, share: float) -> None:
        points = len(axis.values)
        cells = self.width / axis.length * points
        if cells < least - _ROUNDING:
            enough_points = math.ceil(points * least / cells - _ROUNDING)
            enough_share = math.ceil(1000 * share * least / cells - _ROUNDING) / 1000
            or_wider = f", or widen it with --sponge {enough_share:g}" if enough_share <= 0.5 else ""
            raise InputError(
                f"sponge: the rim is too narrow {purpose}. It is {cells:.3g} cells wide in {axis.name}, and needs "
                f"{least}. Use {enough_points} points in {axis.name}{or_wider}."
            )

    # d − (L_y/2)(erf((d − L_y/2)/s) + erf((d + L_y/2)/s)),   with d = y − L_y/2 and s = w/3.5
    def northward(self, y: Array) -> Array:
        """The distance north of the middle of the box. Inside the rim it turns back, and so is periodic."""
        half = self.axes[-1].length / 2
        scale = self.width / _WIDTH_OVER_SCALE_OF_THE_TURN
        d = y - half
        distance: Array = d - half * (_erf((d - half) / scale) + _erf((d + half) / scale))
        return distance

    # r/r_max = sin²(πe/2w), where e is the distance into the rim. In a corner, 1 − r/r_max is the product of the two.
    def strength(self, x: Array, y: Array) -> Array:
        """A sponge's rate at (x, y), over its greatest."""
        left = np.ones(np.broadcast_shapes(x.shape, y.shape))
        for axis in self.axes:
            position = x if axis.name == "x" else y
            from_edge = np.minimum(position, axis.length - position)
            inside = np.maximum(self.width - from_edge, 0)
            left *= np.cos(np.pi * inside / (2 * self.width)) ** 2
        return 1 - left
