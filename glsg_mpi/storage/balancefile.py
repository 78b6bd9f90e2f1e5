"""The variables of the file that `glsg balance` writes, on the user's grid and in the user's units."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..diagnostics import Quantity
from ..runtime.kernels import Array
from .hdf5 import Entry, Index, Pieces

_ROLES = {"h": "height", "u": "x velocity", "v": "y velocity"}
_PARTS = {"balanced": "balanced", "imbalance": "imbalanced", "geostrophic": "geostrophic"}


def long_name(field: str) -> str:
    part, role = field.split("_")
    return f"{_PARTS[part]} {_ROLES[role]}"


def quantity_units(item: Quantity, units_of: Callable[[str], str]) -> str:
    """A spectrum has the square of its field's."""
    units = units_of(item.name[-1]) if np.ndim(item.value) else "1"
    return "1" if units == "1" else f"({units})^2"


@dataclass(frozen=True)
class Frame:
    """What a balance file takes over from its input."""

    coordinates: list[Entry]  # x and y, and time if all records were asked for
    attrs: dict[str, dict[str, Any]]  # of h, u and v
    pieces: Callable[[Index, Array], Pieces]  # places this rank's rows


class BalanceLayout:
    """There is a `time` axis if the frame has one, and a `balance` axis if there are several methods.

    That axis is not called method, because xarray's sel(method=…) means something else.
    """

    def __init__(self, frame: Frame, methods: tuple[str, ...]) -> None:
        self._frame, self._methods = frame, methods
        self._present = {"time": len(frame.coordinates) > 2, "balance": len(methods) > 1}
        self._dims = tuple(name for name, present in self._present.items() if present)

    def axes(self, shells: int) -> Iterator[Entry]:
        yield from self._frame.coordinates
        yield Entry("k", ("k",), "shell wavenumber, in waves across the box", np.arange(shells))
        if self._present["balance"]:
            yield Entry("balance", ("balance",), "balancing method", np.array(self._methods, object))

    def fixed(self, fields: dict[str, tuple[Array, dict[str, str]]]) -> Iterator[Entry]:
        for name, (rows, attrs) in fields.items():
            yield Entry(name, ("y", "x"), attrs["long_name"], partial(self._frame.pieces, (), rows), attrs=attrs)

    def entries(
        self, record: int, method: str, fields: dict[str, Array], quantities: list[Quantity]
    ) -> Iterator[Entry]:
        places = record, self._methods.index(method)
        index = tuple(i for i, present in zip(places, self._present.values(), strict=True) if present)

        def pieces(values: Array) -> Callable[[], Pieces]:
            return lambda: self._frame.pieces(index, values)

        for name, values in fields.items():
            yield Entry(
                name, (*self._dims, "y", "x"), long_name(name), pieces(values), attrs=self._frame.attrs[name[-1]]
            )
        for item in quantities:
            dims = self._dims + ("k",) * np.ndim(item.value)
            attrs = {"units": quantity_units(item, lambda role: self._frame.attrs[role]["units"])}
            yield Entry(item.name, dims, item.long_name, item.value, index, attrs)
