"""Lines at the end of an axis that repeat those at its start: an end point, or halos of any width."""

from collections.abc import Iterable

import numpy as np

from ...runtime.kernels import Array
from .mosaic import Mosaic


def lines(field: Mosaic, record: int, axis: str, along: tuple[int, int], across: tuple[int, int]) -> Array:
    """With the index along `axis` first."""
    return field.read(record, along, across) if axis == "y" else field.read(record, across, along).T


def _sizes(field: Mosaic, axis: str) -> tuple[int, int]:
    return (field.y.size, field.x.size)[:: 1 if axis == "y" else -1]  # type: ignore[return-value]


def _halo(fields: Iterable[Mosaic], record: int, axis: str, size: int) -> int:
    """The number of repeated lines if it is two or more, judged by four cuts along the axis."""
    cuts = []
    for field in fields:
        length, width = _sizes(field, axis)
        places = [width * ninth // 9 for ninth in (2, 4, 5, 7)]
        values = np.hstack([lines(field, record, axis, (0, length), (i, i + 1)) for i in places])
        cuts.append((values, field.item.noise(values)))

    def have_period(period: int, *, telling: bool = False) -> bool:
        """With `telling`, some field must also vary within the lines that repeat."""
        varies = False
        for values, noise in cuts:
            if len(values) > period:
                steps = np.abs(np.diff(values[: len(values) - period + 1], axis=0))
                if not np.abs(values[period:] - values[:-period]).max() <= max(noise, 1e-3 * steps.max()):
                    return False
                varies |= bool(steps[:-1].max(initial=0) > 10 * noise)
        return varies or not telling

    possible = np.ones(size, bool)  # by the first line alone, which leaves few to try
    for values, noise in cuts:
        slack = max(noise, 1e-3 * np.abs(np.diff(values, axis=0)).max())
        possible[: len(values)] &= (np.abs(values[:size] - values[0]) <= slack).all(axis=1)
    for period in np.flatnonzero(possible[: size - 1])[::-1].tolist():
        if period >= 4 and have_period(period, telling=True):
            # A pattern that fits the box several times repeats too, with or without an end point.
            return 0 if have_period(size - period) or have_period(size - period - 1) else size - period
    return 0


def _repeats_its_end(fields: Iterable[Mosaic], record: int, axis: str, size: int) -> bool | None:
    """Whether the last line is the first again, or None if the fields are too flat there to tell."""
    verdict = None
    for field in (field for field in fields if _sizes(field, axis)[0] >= size):
        spans, across = ((size - 3, size), (0, 3)), (0, _sizes(field, axis)[1])
        c, b, last, first, second, third = ends = np.vstack([lines(field, record, axis, s, across) for s in spans])
        noise, step = field.item.noise(ends), max(np.abs(second - first).max(), np.abs(last - b).max())
        same = max(noise, 1e-3 * step)
        if not np.abs(last - first).max() <= same:
            return False
        if step > 10 * noise:
            # A field that is even about a point between two cells has equal ends too. Take the smoother way.
            kept, dropped = ([b, last, first, second, third], [c, b, first, second, third])
            roughness = [np.abs(np.diff(five, 4, axis=0)).max() for five in (kept, dropped)]
            even = np.abs(b - second).max() <= same
            verdict = verdict or not even or bool(roughness[1] < roughness[0])
    return verdict


def find_repeats(fields: list[Mosaic], record: int) -> dict[str, int]:
    """How many of the height's lines are repeats, in x and in y."""
    axes, found = {"x": fields[0].x, "y": fields[0].y}, dict[str, int | None]()
    for name, axis in axes.items():
        if axis.coordinate and "halo" in axis.coordinate.source.attrs:
            found[name] = 2 * int(axis.coordinate.source.attrs["halo"])
        else:
            found[name] = _halo(fields, record, name, axis.size) or _repeats_its_end(fields, record, name, axis.size)
    repeats = {}
    for (name, axis), other in zip(axes.items(), (found["y"], found["x"]), strict=True):
        # Along an axis on which nothing varies, go by a box of 2π, or by the other axis.
        spans_box = axis.step and abs(abs(axis.step) * (axis.size - 1) / (2 * np.pi) - 1) < 1e-6
        alike = other if other and (other > 1 or axes["x"].size == axes["y"].size) and axis.size - other >= 4 else 0
        repeats[name] = int(own if (own := found[name]) is not None else spans_box or alike)
    return repeats
