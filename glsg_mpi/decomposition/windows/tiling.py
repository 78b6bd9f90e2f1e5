"""Cuts a region into overlapping windows, and gives the weights that join them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...intake.domains.open_map import OpenRegion
from ...intake.domains.region import LEAST_CELLS
from ...intake.grids.any_grid import AnyGrid
from ...intake.grids.mosaic import Span
from ...parameters import earth
from ...runtime.kernels import Array
from .continuation import ramp

_WIDEST_OVERLAP = 256  # cells, which keeps the side of a window near 1024 at most
_LEAST_BAND = 24  # rows that a band may always have, however quickly f changes across them
_LEAST_NEW_ROWS = 8  # by which a band must begin past the one before it

# The side of a window of any grid.
_OVERLAPS_A_WINDOW = 7
_LEAST_WINDOW = 384  # cells
_WIDEST_CHART = 2800e3  # metres, or 25°
_LEAST_CHART = 18  # cells

COAST_CELLS = 4  # how near to a coast a point is flagged


@dataclass(frozen=True)
class Stretch:
    """A window along one axis."""

    span: Span  # its first cell, and one past its last
    weight: Array  # of each of its cells. Over all the windows that hold a cell, the weights add up to 1
    cells_to_edge: Array  # from each of its cells to the nearest open edge

    @property
    def cells(self) -> Array:
        return np.arange(*self.span)


@dataclass(frozen=True)
class Window:
    y: Stretch
    x: Stretch


class _Size(NamedTuple):
    """Of a window along one axis, in cells."""

    width: int
    overlap: int


def windows(region: OpenRegion, depth: float) -> list[Window]:
    """The windows for a layer of this `depth`, band by band. There are none at latitudes that have no balance."""
    wave_speed = math.sqrt(region.g * depth)
    if region.on_sphere:
        return [*_on_hemisphere(region, -1, wave_speed), *_on_hemisphere(region, +1, wave_speed)]
    deformation_radius = wave_speed / abs(region.f)
    bands = _even_stretches(region.rows.size, _size_on_plane(deformation_radius / region.rows.step))
    stretches = _even_stretches(region.columns.size, _size_on_plane(deformation_radius / region.columns.step))
    return [Window(y=band, x=stretch) for band in bands for stretch in stretches]


def windows_of_any_grid(grid: AnyGrid, reach: float, *, least_overlap: int, for_charts: bool) -> list[Window]:
    """Windows of the rows and columns of any grid, band by band. They overlap by about `reach` metres.

    Windows that are `for_charts` stay so small a part of the Earth that one chart can hold each.
    """
    stretches = {}
    for axis, lines in (("y", grid.y), ("x", grid.x)):
        spacing = grid.spacing[axis]
        overlap = int(np.clip(reach / spacing.usual, least_overlap, _WIDEST_OVERLAP / 2))
        width = max(_OVERLAPS_A_WINDOW * overlap, _LEAST_WINDOW)
        if for_charts and grid.is_sphere:
            width = int(np.clip(_WIDEST_CHART / spacing.greatest, _LEAST_CHART, width))
        overlap = min(overlap, width // 3)
        if lines.is_cyclic:  # a window must not meet itself round the Earth
            overlap = min(overlap, lines.size // 3)
        stretches[axis] = _even_stretches(lines.size, _Size(width, overlap), is_cyclic=lines.is_cyclic)
    return [Window(y=band, x=stretch) for band in stretches["y"] for stretch in stretches["x"]]


def _size_on_plane(radius: float) -> _Size:
    """The size of a window where the deformation radius is `radius` cells."""
    overlap = int(np.clip(20 * radius, 64, _WIDEST_OVERLAP))
    return _Size(width=max(512, 4 * overlap), overlap=overlap)


def _size_on_sphere(wave_speed: float, latitude: float, step: float) -> _Size:
    """The size of a window at a `latitude` in degrees, for cells that are `step` radians of a great circle long."""
    radius = wave_speed / (earth.coriolis_parameter(math.radians(abs(latitude))) * earth.RADIUS) / step
    overlap = int(np.clip(8 * radius, 32, _WIDEST_OVERLAP))
    return _Size(width=3 * overlap, overlap=overlap)


def _on_hemisphere(region: OpenRegion, sign: int, wave_speed: float) -> list[Window]:
    """The windows in the north, for `sign` = +1, or in the south."""
    poleward = sign * region.rows.values
    rows = np.flatnonzero((poleward >= earth.LOWEST_LATITUDE) & (poleward <= earth.HIGHEST_LATITUDE))
    if len(rows) < LEAST_CELLS:
        return []
    first_row = int(rows[0])
    own_spans = _band_spans(poleward[rows], region.rows.step, wave_speed)

    found = []
    for band in _stretches([(first_row + start, first_row + stop) for start, stop in own_spans]):
        latitude = float(region.rows.values[band.cells].mean())
        size = _size_on_sphere(wave_speed, latitude, region.columns.step * math.cos(math.radians(latitude)))
        stretches = _even_stretches(region.columns.size, size, is_cyclic=region.columns.is_cyclic)
        found += [Window(y=band, x=stretch) for stretch in stretches]
    return found


def _band_spans(latitudes: Array, step: float, wave_speed: float) -> list[Span]:
    """Overlapping bands of these rows of one hemisphere, whose `latitudes` are positive and in degrees."""

    def fits_in_a_band(first: int, last: int) -> bool:
        low, high = sorted((latitudes[first], latitudes[last]))
        size = _size_on_sphere(wave_speed, (low + high) / 2, step)
        # f changes quickly near the equator, and cos φ near the pole, so the bands are narrower there.
        changes_gently = high - low <= min(22, 1.1 * low, 2.5 * (90 - high))
        return last - first < _LEAST_BAND or (changes_gently and last - first < size.width + size.overlap)

    count = len(latitudes)
    spans: list[Span] = []
    start = 0
    while True:
        stop = start + 1
        while stop < count and fits_in_a_band(start, stop):
            stop += 1
        if stop == count:
            break
        spans.append((start, stop))
        overlap = _size_on_sphere(wave_speed, latitudes[stop], step).overlap
        start = stop - min(overlap, (stop - start) // 2)

    if spans:  # the last band may be thin, so let it reach further back into the one before it
        earliest_start = spans[-1][0] + _LEAST_NEW_ROWS
        while start > earliest_start and count - start < 2 * _LEAST_BAND and fits_in_a_band(start - 1, count - 1):
            start -= 1
    return [*spans, (start, count)]


def _even_stretches(cells: int, size: _Size, *, is_cyclic: bool = False) -> list[Stretch]:
    """Stretches of one width, near that of `size`, that cover an axis of so many `cells`."""
    if cells <= size.width + size.overlap and not is_cyclic:
        return _stretches([(0, cells)])
    to_share = cells if is_cyclic else cells - size.overlap
    count = max(2, math.ceil(to_share / (size.width - size.overlap)))
    width = math.ceil(to_share / count) + size.overlap
    starts = np.linspace(0, cells, count, endpoint=False) if is_cyclic else np.linspace(0, cells - width, count)
    spans = [(round(start), round(start) + width) for start in starts]
    return _stretches(spans, period=cells if is_cyclic else None)


def _stretches(spans: list[Span], period: int | None = None) -> list[Stretch]:
    """The stretches that have these `spans`. With a `period`, the last one overlaps the first.

    Across each overlap a window's weight falls smoothly to 0, since its outermost cells are its worst.
    """
    starts = [start for start, _ in spans]
    stops = [stop for _, stop in spans]
    previous_stops = [stops[-1] - period if period else None, *stops[:-1]]
    next_starts = [*starts[1:], starts[0] + period if period else None]

    weights = []
    total = np.zeros(period or stops[-1])
    for (start, stop), previous_stop, next_start in zip(spans, previous_stops, next_starts, strict=True):
        cells = np.arange(start, stop)
        weight = np.ones(len(cells))
        if previous_stop is not None:
            weight *= ramp((cells + 0.5 - start) / (previous_stop - start))
        if next_start is not None:
            weight *= ramp((stop - cells - 0.5) / (stop - next_start))
        np.add.at(total, cells % len(total), weight)
        weights.append(weight)

    stretches = []
    for span, weight in zip(spans, weights, strict=True):
        cells = np.arange(*span)
        to_edge = np.full(len(cells), np.inf) if period else np.minimum(cells - starts[0], stops[-1] - 1 - cells)
        stretches.append(Stretch(span, weight / total[cells % len(total)], to_edge))
    return stretches
