"""One field from a user's file that is no part of the flow: the ground, f, a tracer or a target."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from ..errors import InputError
from ..runtime.feedback import notice
from ..runtime.kernels import Array
from ..spectral.grid import Grid
from .containers.variable import FileVariable
from .meaning.single_field import SingleFieldReading
from .user_data import UserData


@dataclass(frozen=True)
class StaticField:
    """In the file's units, on the file's own grid."""

    item: FileVariable
    grid: Grid
    field: Array

    def on(self, grid: Grid) -> Array:
        return grid.resample(self.field, self.grid)


def read_static(
    data: list[Path] | xr.Dataset,
    wanted: SingleFieldReading,
    record: int | None,
    like: Grid,
    scales: dict[str, float],
    f: float | None,
) -> StaticField:
    """For the box of `like`. With the `scales` of a flow in physical units, it is also placed as that flow is."""
    with UserData(data, comm := like.comm) as source:
        source.inspect(wanted, None)
        axes, count, item = source.layout.axes, source.layout.records.count, source.layout.fields["h"].item
        is_ours = (
            source.layout.fields["h"].first.container.attrs.get("glsg_file") == "run" and item.text("units") == "1"
        )
        sign = -1 if (f or 1) < 0 and not is_ours else 1  # a run file holds the mirror image already
        if record is None or count == 1:
            record = source.records[0]
            if count > 1:
                notice(comm, f"{source.name}: {item.name} is taken from its last record.")
        placed = all(axis.coordinate and axis.coordinate.kind != "index" for axis in axes.values())
        if placed and not math.isclose(source.aspect, like.aspect, rel_tol=1e-3):
            raise InputError(f"the box of {source.name} has the aspect {source.aspect:.6g}, not {like.aspect:.6g}.")
        grid = Grid(source.n, like.k0, like.aspect, comm, dealias=False)
        field = grid.to_spectral(np.ascontiguousarray(source.read("h", record)[:, ::sign]))
        cells = {"x": 0.0, "y": 0.0}
        for (name, axis), side in zip(axes.items(), (1, like.aspect), strict=True):
            if scales and axis.step and axis.coordinate and axis.coordinate.kind == "length":
                step, count = abs(axis.step), source.layout.n[name]
                side *= 2 * math.pi * like.k0 * scales["length_scale"]
                if not math.isclose(step * count, side, rel_tol=1e-3):
                    raise InputError(f"{source.name} spans {step * count:g} m in {name}, and the flow {side:g} m.")
                mirrored = name == "x" and sign < 0
                first = axis.least + step * (source.layout.first["h"][name] + (count - 1) * mirrored)
                cells[name] = (scales[f"{name}_origin"] - first) / step * (-1 if mirrored else 1)
        return StaticField(item, grid, field * grid.shift(cells["x"], cells["y"]))
