"""Cuts a chart into overlapping windows, and gives the weights that join them."""

import math
from dataclasses import dataclass

import numpy as np

from ..intake.grids.mosaic import Span
from ..intake.open_region import EARTH_RADIUS, EARTH_ROTATION, LEAST_CELLS, OpenRegion
from ..runtime.kernels import Array
from .continuation import ramp

EQUATOR, POLE = 10.0, 85.0  # degrees of latitude, between which there is an answer
_LARGEST = 1024  # cells along a side of a window


@dataclass(frozen=True)
class Stretch:
    """A window along one axis. The weights of all add up to 1, and `edge` counts the cells to an open edge."""

    span: Span
    weight: Array
    edge: Array


@dataclass(frozen=True)
class Window:
    y: Stretch
    x: Stretch


def _stretches(spans: list[Span], period: int = 0) -> list[Stretch]:
    """With a `period`, the last overlaps the first. A window's outermost cells get no weight where another's do."""
    low, high = spans[0][0], spans[-1][1]
    total, weights = np.zeros(period or high), []
    for i, (start, stop) in enumerate(spans):
        cells, weight = np.arange(start, stop), np.ones(stop - start)
        if i or period:
            weight *= ramp((cells + 0.5 - start) / (spans[i - 1][1] - period * (not i) - start))
        if i + 1 < len(spans) or period:
            weight *= ramp((stop - cells - 0.5) / (stop - (spans[i + 1][0] if i + 1 < len(spans) else low + period)))
        np.add.at(total, cells % len(total), weight)
        weights.append((cells, weight))
    return [
        Stretch(span, weight / total[cells % len(total)], np.minimum(cells - low, high - 1 - cells) + 10**9 * period)
        for span, (cells, weight) in zip(spans, weights, strict=True)
    ]


def _even(size: int, width: int, overlap: int, cyclic: bool) -> list[Stretch]:
    if size <= width + overlap and not cyclic:
        return _stretches([(0, size)])
    covered = size - overlap * (not cyclic)
    count = max(2, math.ceil(covered / (width - overlap)))
    width = math.ceil(covered / count) + overlap
    starts = np.linspace(0, size, count + 1)[:-1] if cyclic else np.linspace(0, size - width, count)
    return _stretches([(round(start), round(start) + width) for start in starts], size * cyclic)


def _sizes(radius: float, on_sphere: bool) -> tuple[int, int]:
    """A window's width and overlap, for a deformation radius of so many cells."""
    overlap = int(np.clip((8 if on_sphere else 20) * radius, 32 if on_sphere else 64, _LARGEST // 4))
    return 3 * overlap if on_sphere else max(512, 4 * overlap), overlap


def _radius(speed: float, latitude: float) -> float:
    """In radians of the Earth."""
    return speed / (2 * EARTH_ROTATION * math.sin(math.radians(abs(latitude))) * EARTH_RADIUS)


def _bands(chart: OpenRegion, rows: Array, speed: float) -> list[Stretch]:
    """Of one hemisphere. f and cos φ change quickly near the equator and the pole, so windows are lower there."""
    latitudes, spans, start = abs(chart.y.values[rows]), list[Span](), 0

    def fits(first: int, last: int) -> bool:
        low, high = sorted((latitudes[first], latitudes[last]))
        width, overlap = _sizes(_radius(speed, (low + high) / 2) / chart.y.step, True)
        gentle = high - low <= min(22, 1.1 * low, 2.5 * (90 - high))
        return last - first < 24 or (gentle and last - first < width + overlap)

    while True:
        stop = next((last for last in range(start + 1, len(rows)) if not fits(start, last)), len(rows))
        if stop == len(rows):
            while spans and start > spans[-1][0] + 8 and stop - start < 48 and fits(start - 1, stop - 1):
                start -= 1
            return _stretches([(int(rows[0]) + a, int(rows[0]) + b) for a, b in (*spans, (start, stop))])
        spans.append((start, stop))
        overlap = _sizes(_radius(speed, latitudes[stop]) / chart.y.step, True)[1]
        start = stop - min(overlap, (stop - start) // 2)


def windows(chart: OpenRegion, depth: float) -> list[Window]:
    """Band by band. There are none if no part lies between `EQUATOR` and `POLE`."""
    speed, x, y = math.sqrt(chart.g * depth), chart.x, chart.y
    if not chart.on_sphere:
        along = [_even(len(line.cells), *_sizes(speed / abs(chart.f) / line.step, False), False) for line in (y, x)]
        return [Window(band, stretch) for band in along[0] for stretch in along[1]]
    found = []
    for sign in (-1, 1):
        rows = np.flatnonzero((sign * y.values >= EQUATOR) & (sign * y.values <= POLE))
        for band in _bands(chart, rows, speed) if len(rows) >= LEAST_CELLS else ():
            middle = float(y.values[slice(*band.span)].mean())
            sizes = _sizes(_radius(speed, middle) / (x.step * math.cos(math.radians(middle))), True)
            found += [Window(band, stretch) for stretch in _even(len(x.cells), *sizes, x.cyclic)]
    return found
