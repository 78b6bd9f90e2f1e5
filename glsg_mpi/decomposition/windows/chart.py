"""A chart is the even grid on which one window is balanced.

An `OwnChart` is a part of the map's own grid. A `TurnedChart` is for a block of any other grid, which is resampled to
it and back. On the sphere it has even longitudes and latitudes about a pole of its own, which puts the block on its
equator. Its x follows the block's rows. So the block nearly fills it, wherever it lies and however it is turned.
"""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import ndimage, spatial

from ...intake.domains.open_map import OpenRegion
from ...intake.domains.region import LEAST_CELLS
from ...intake.grids.sheet import Sheet, cross, dot, length, unit
from ...intake.grids.stencils import with_nearest
from ...parameters import earth
from ...runtime.kernels import Array
from ...variables.frame import Offset
from .continuation import levelled_off
from .tiling import Window

LEVELLING_CELLS = 4  # past the edge of a window, its latitude goes on changing for about so many cells

_RIM = 6  # cells by which values are continued for a spline, which would otherwise ring at their edge
_FINE_CELLS = 10  # the chart is as fine as this percentile of the block's cells
_MOST_REFINEMENT = 2.0  # but along each axis no more than so many times finer than their median
_OVERHANG = 0.5  # a point of the chart may lie so many cells outside the block, and still get a value
_DECIMALS = 6  # to which a count of cells is rounded, so that round-off does not decide about half a cell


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


def hemispheres(sheet: Sheet, is_wet: Array) -> Iterator[Array]:
    """The wet points at which a layer can be balanced: those with f > 0, and those with f < 0, if there are any."""
    if sheet.is_sphere:
        latitude = abs(sheet.latitude)
        can_be_balanced = (latitude >= earth.LOWEST_LATITUDE) & (latitude <= earth.HIGHEST_LATITUDE)
    else:
        at_lowest_latitude = earth.coriolis_parameter(math.radians(earth.LOWEST_LATITUDE))
        can_be_balanced = abs(sheet.f) >= min(at_lowest_latitude, abs(sheet.f).max() / 2)
    for has_one_sign in (sheet.f > 0, sheet.f < 0):
        wanted = is_wet & can_be_balanced & has_one_sign
        if wanted.any():
            yield wanted


class TurnedChart:
    """A `Chart` round those points of a `sheet` that are `wanted`, which must all have f of one sign."""

    is_f_plane = False
    offsets: Mapping[str, Offset] = {}

    def __init__(self, sheet: Sheet, wanted: Array, g: float, *, finest: float = 0.0, order: int = 5) -> None:
        """Its cells are like the sheet's, but no smaller than `finest` metres. `order` is that of its splines."""
        self.g = g
        self._sheet = sheet
        self._wanted = wanted
        self._order = order
        self._middle = sheet.places[:, wanted].mean(axis=1)
        self._up = unit(sheet.up[:, wanted].mean(axis=1))
        along_rows = sheet.step_x[:, wanted].mean(axis=1)
        self._along_y = unit(cross(self._up, along_rows))
        self._along_x = cross(self._along_y, self._up)

        x, y = self._coordinates(sheet.places[:, wanted])
        self.dx = max(_spacing(sheet.width_of_cells[wanted]), finest)
        self.dy = max(_spacing(sheet.height_of_cells[wanted]), finest)
        self._x = _even_axis(x, self.dx)
        self._y = _even_axis(y, self.dy)
        self.shape = (len(self._y), len(self._x))
        self._in_chart = np.stack([(y - self._y[0]) / self.dy, (x - self._x[0]) / self.dx])  # of the wanted points

        f = sheet.f[wanted]
        self._range_of_f = (f.min(), f.max())
        self.f0 = float(f.min() + f.max()) / 2

    def _coordinates(self, places: Array) -> tuple[Array, Array]:
        """The chart's x and y of these `places`, in metres."""
        if not self._sheet.is_sphere:
            offsets = places - self._middle[:, np.newaxis]
            return self._along_x @ offsets, self._along_y @ offsets
        longitude = np.arctan2(self._along_x @ places, self._up @ places)
        latitude = np.arcsin(self._along_y @ places / length(places))
        return earth.RADIUS * longitude, earth.RADIUS * latitude

    @cached_property
    def _frame(self) -> tuple[Array, Array, Array]:
        """At each point of the chart: its place, and the unit vectors along x and along y."""
        x, y = np.meshgrid(self._x, self._y)
        middle, up, along_x, along_y = np.reshape([self._middle, self._up, self._along_x, self._along_y], (4, 3, 1, 1))
        if not self._sheet.is_sphere:
            places = middle + x * along_x + y * along_y
            return places, np.broadcast_to(along_x, places.shape), np.broadcast_to(along_y, places.shape)
        lam = x / earth.RADIUS
        phi = y / earth.RADIUS
        on_equator = np.cos(lam) * up + np.sin(lam) * along_x
        places = earth.RADIUS * (np.cos(phi) * on_equator + np.sin(phi) * along_y)
        return places, np.cos(lam) * along_x - np.sin(lam) * up, np.cos(phi) * along_y - np.sin(phi) * on_equator

    @cached_property
    def _in_sheet(self) -> Array:
        """For each point of the chart, the row and the column of the sheet at which it lies, or NaN if at none."""
        sheet = self._sheet
        targets, _, _ = self._frame
        # Start from the nearest of some of the sheet's points, and go on by Newton's method.
        stride = max(2, int(min(self.dx, self.dy) / np.median(sheet.height_of_cells)))
        seeds = np.indices(sheet.shape)[:, ::stride, ::stride].reshape(2, -1)
        tree = spatial.KDTree(sheet.places[:, seeds[0], seeds[1]].T, balanced_tree=False, compact_nodes=False)
        _, nearest = tree.query(np.moveaxis(targets, 0, -1), eps=0.5)
        indices = seeds[:, nearest].astype(float)
        last = np.reshape(sheet.shape, (2, 1, 1)) - 1
        for _ in range(2):
            rows, columns = whole = np.clip(indices.round(), 0, last).astype(int)
            miss = targets - sheet.places[:, rows, columns]
            gradients = [gradient[:, rows, columns] for gradient in sheet.index_gradients]
            indices = whole + np.stack([dot(miss, gradient) for gradient in gradients])
        overhang = np.maximum(-indices, indices - last).round(_DECIMALS)
        is_inside = (overhang <= _OVERHANG).all(axis=0)
        indices = np.clip(indices, -_OVERHANG, last + _OVERHANG)
        if self._order > 3:  # then the grid's bend within a cell would be the largest error
            miss = targets - np.stack([_spline_at(part, indices, order=3) for part in sheet.places])
            indices += np.stack([dot(miss, gradient) for gradient in gradients])
        return np.where(is_inside, indices, np.nan)

    def metric(self, box_shape: tuple[int, int]) -> Metric:
        rows, columns = box_shape
        places, _, _ = self._frame
        if self._sheet.is_sphere:
            a = np.cos(self._y / earth.RADIUS)[:, np.newaxis]
            f = 2 * earth.ROTATION * places[2] / earth.RADIUS
        else:
            a = np.ones((len(self._y), 1))
            f = with_nearest(self.from_sheet(self._sheet.f))
        log_f = np.log(np.clip(f, *self._range_of_f) / self.f0)  # so that it stays positive in the gap
        if self.f0 < 0:
            a = a[::-1]
            log_f = log_f[::-1]
        log_f = levelled_off(log_f.T, columns, cells=LEVELLING_CELLS).T
        log_f = levelled_off(log_f, rows, cells=LEVELLING_CELLS)
        return Metric(a=np.exp(levelled_off(np.log(a), rows, cells=LEVELLING_CELLS)), f=np.exp(log_f))

    def from_sheet(self, values: Array) -> Array:
        """A field of the sheet, which has no NaN, on the chart. It is NaN where the chart overhangs the sheet."""
        is_inside = np.isfinite(self._in_sheet[0])
        result = np.full(self.shape, np.nan)
        result[is_inside] = _spline_at(values, self._in_sheet[:, is_inside], self._order)
        return result

    def to_sheet(self, values: Array) -> Array:
        """A field of the chart on the sheet. It is NaN at the points that are not wanted."""
        result = np.full(self._sheet.shape, np.nan)
        result[self._wanted] = _spline_at(values, self._in_chart, self._order)
        return result

    def vector_from_sheet(self, vector: Array) -> Array:
        """The components along the chart's x and y, of a vector of the sheet."""
        _, along_x, along_y = self._frame
        on_chart = np.stack([self.from_sheet(part) for part in vector])
        return np.stack([dot(on_chart, along_x), dot(on_chart, along_y)])

    def vector_to_sheet(self, components: Array) -> Array:
        """The vector of the sheet that has these `components` along the chart's x and y."""
        _, along_x, along_y = self._frame
        return np.stack([self.to_sheet(part) for part in components[0] * along_x + components[1] * along_y])


def _spacing(sizes: Array) -> float:
    """The spacing for a chart of cells that have these `sizes` along one axis."""
    fine, median = np.percentile(sizes, [_FINE_CELLS, 50])
    return float(max(fine, median / _MOST_REFINEMENT))


def _even_axis(covered: Array, step: float) -> Array:
    """Points that are `step` apart, and lie alike at both ends of the values that are to be `covered`."""
    cells = round(np.ptp(covered) / step, _DECIMALS)
    count = max(round(cells) + 1, LEAST_CELLS)
    middle = (covered.min() + covered.max()) / 2
    return middle + step * (np.arange(count) - (count - 1) / 2)


def _spline_at(values: Array, indices: Array, order: int) -> Array:
    """`values` at fractional `indices`. Past an edge they keep their slope."""
    padded = np.pad(values, _RIM, mode="reflect", reflect_type="odd")
    result: Array = ndimage.map_coordinates(padded, indices + _RIM, order=order, mode="mirror")
    return result
