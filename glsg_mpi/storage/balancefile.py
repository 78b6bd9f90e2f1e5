"""The variables of the file that `glsg balance` writes, on the user's grid and in the user's units."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..runtime.kernels import Array
from ..variables.balance_file import FLAGS
from .safe.hdf5 import Entry, Index, Pieces

_ROLES = {"h": "height", "u": "x velocity", "v": "y velocity"}
_PARTS = {"balanced": "balanced", "imbalance": "imbalanced", "geostrophic": "geostrophic"}
_STANDARD = {
    "balanced_u": "eastward_sea_water_velocity",
    "balanced_v": "northward_sea_water_velocity",
    "geostrophic_u": "surface_geostrophic_eastward_sea_water_velocity",
    "geostrophic_v": "surface_geostrophic_northward_sea_water_velocity",
}
FLAG_TYPE = np.int8


@dataclass(frozen=True)
class Quantity:
    name: str
    long_name: str
    value: float | Array


def role_of(field: str) -> str:
    """h, u or v: whose points it lies on."""
    return field[-1] if field[-2] == "_" else "h"


def field_attrs(field: str, frame: "Frame") -> dict[str, Any]:
    attrs = dict(frame.attrs[role := role_of(field)])
    physical, on_sphere = frame.attrs["u"]["units"] != "1", "coordinates" in attrs
    if field == "flags":
        masks = {"flag_masks": np.array(list(FLAGS.values()), FLAG_TYPE), "flag_meanings": " ".join(FLAGS)}
        return attrs | {
            "long_name": "why a value is doubtful or missing",
            "standard_name": "status_flag",
            "units": "1",
            **masks,
        }
    if field == "rossby_number":
        return attrs | {"long_name": "balanced vorticity over f", "units": "1"}
    if field == "divergence":
        return attrs | {"long_name": "balanced divergence", "units": "s-1" if physical else "1"}
    part = field.split("_")[0]
    if on_sphere and part != "imbalance" and (name := _STANDARD.get(field, frame.height_name)):
        attrs["standard_name"] = name
    return {"long_name": f"{_PARTS[part]} {_ROLES[role]}", **attrs}


def quantity_units(item: Quantity, units_of: Callable[[str], str]) -> str:
    """A spectrum has the square of its field's."""
    units = units_of(item.name[-1]) if np.ndim(item.value) else "1"
    return "1" if units == "1" else f"({units})^2"


@dataclass(frozen=True)
class Frame:
    """What a balance file takes over from its input."""

    coordinates: list[Entry]  # x and y; time, if all records were asked for; and any longitude and latitude
    attrs: dict[str, dict[str, Any]]  # of h, u and v
    pieces: Callable[[Index, Array], Pieces]  # places this rank's rows
    height_name: str = ""  # CF's


class BalanceLayout:
    """There is a `time` axis if the frame has one, and a `balance` axis if there are several methods.

    That axis is not called method, because xarray's sel(method=…) means something else.
    """

    def __init__(self, frame: Frame, methods: tuple[str, ...]) -> None:
        self._frame, self._methods = frame, methods
        self._present = {"time": any(axis.name == "time" for axis in frame.coordinates), "balance": len(methods) > 1}
        self._dims = tuple(name for name, present in self._present.items() if present)

    def axes(self, quantities: list[Quantity]) -> Iterator[Entry]:
        yield from self._frame.coordinates
        if np.ndim(last := quantities[-1].value):
            yield Entry("k", ("k",), "shell wavenumber, in waves across the box", np.arange(np.size(last)))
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
            attrs, kind = field_attrs(name, self._frame), FLAG_TYPE if name == "flags" else float
            yield Entry(name, (*self._dims, "y", "x"), attrs["long_name"], pieces(values), attrs=attrs, dtype=kind)
        for item in quantities:
            dims = self._dims + ("k",) * np.ndim(item.value)
            attrs = {"units": quantity_units(item, lambda role: self._frame.attrs[role]["units"])}
            yield Entry(item.name, dims, item.long_name, item.value, index, attrs)
