"""The variables of the file that `glsg balance` writes, on the user's grid and in the user's units."""

from collections.abc import Callable, Iterator

import numpy as np

from ..diagnostics import Quantity
from ..runtime.kernels import Array
from ..spectral.grid import slab
from .hdf5 import Entry, Pieces
from .userfile import UserFile


class BalanceLayout:
    """There is a `time` axis if all records were asked for, and a `balance` axis if there are several methods.

    That axis is not called method, because xarray's sel(method=…) means something else.
    """

    def __init__(self, source: UserFile, methods: tuple[str, ...]) -> None:
        self._source, self._methods = source, methods
        self._present = {"time": source.options.time_index == "all", "balance": len(methods) > 1}
        self._dims = tuple(name for name, present in self._present.items() if present)

    def _units(self, role: str) -> str:
        default = ("m" if role == "h" else "m s-1") if self._source.options.f else "1"
        return self._source.layout.variables[role].text("units") or default

    def axes(self, shells: int) -> Iterator[Entry]:
        source, layout = self._source, self._source.layout
        sides = source.box or (2 * np.pi, 2 * np.pi * source.aspect)
        for name, axis, side in zip("xy", (layout.x, layout.y), sides, strict=True):
            values, units = np.arange(axis.size) * side / axis.n, "m" if source.options.f else "1"
            stated = axis.coordinate.source.text("units") if axis.coordinate else ""
            if axis.coordinate and (stated or not source.options.length):
                values, units = axis.coordinate.values, stated or units
            else:
                values = values[:: axis.direction]
            yield Entry(name, (name,), name, values, attrs={"units": units, "axis": name.upper()})
        yield Entry("k", ("k",), "shell wavenumber, in waves across the box", np.arange(shells))
        if self._present["time"]:
            times = layout.times
            kept = {key: text for key in ("units", "calendar") if times and (text := times.source.text(key))}
            yield Entry("time", ("time",), "time", times.values if times else np.array(source.records), attrs=kept)
        if self._present["balance"]:
            yield Entry("balance", ("balance",), "balancing method", np.array(self._methods, object))

    def entries(
        self, record: int, method: str, raw: Array, balanced: Array, quantities: list[Quantity]
    ) -> Iterator[Entry]:
        source = self._source
        places = record, self._methods.index(method)
        index = tuple(i for i, present in zip(places, self._present.values(), strict=True) if present)

        def pieces(values: Array) -> Callable[[], Pieces]:
            return lambda: source.layout.pieces(index, slab(source.n[1], source.comm), values)

        for i, (role, meaning) in enumerate(zip("huv", ("height", "x velocity", "y velocity"), strict=True)):
            attrs: dict[str, object] = {"units": self._units(role)}
            if offset := source.layout.offsets.get(role):
                attrs["comment"] = f"On the C-grid, {offset:+} cells from the coordinates along the velocity."
            dims = (*self._dims, "y", "x")
            yield Entry(f"balanced_{role}", dims, f"balanced {meaning}", pieces(balanced[i]), attrs=attrs)
            rest = pieces(raw[i] - balanced[i])
            yield Entry(f"imbalance_{role}", dims, f"imbalanced {meaning}", rest, attrs=attrs)
        for item in quantities:
            spectral = np.ndim(item.value) > 0
            units = self._units(item.name[-1]) if spectral else "1"
            dims, attrs = self._dims + ("k",) * spectral, {"units": "1" if units == "1" else f"({units})^2"}
            yield Entry(item.name, dims, item.long_name, item.value, index, attrs)
