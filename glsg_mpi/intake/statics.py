"""One field from a user's file that is no part of the flow: the ground, f, a tracer or a target."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..parameters.config import Reading
from ..runtime.kernels import Array
from ..runtime.parallel import Comm
from ..spectral.grid import Grid
from .names import Lone
from .stored import Stored
from .userfile import UserFile


@dataclass(frozen=True)
class Static:
    """In the file's units, on the file's own grid."""

    item: Stored
    grid: Grid
    field: Array

    def on(self, grid: Grid) -> Array:
        return grid.resample(self.field, self.grid)


def read_static(
    data: list[Path] | object, wanted: Lone, options: Reading, like: Grid, scales: dict[str, float], comm: Comm
) -> Static:
    """For the box of `like`. With the `scales` of a flow in physical units, it is also placed as that flow is."""
    with UserFile(data, comm) as source:  # type: ignore[arg-type]
        source.inspect(wanted, None)
        axes, sign = source.layout.axes, -1 if (options.f or 1) < 0 else 1
        placed = all(axis.coordinate and axis.coordinate.kind != "index" for axis in axes.values())
        if placed and not math.isclose(source.aspect, like.aspect, rel_tol=1e-3):
            raise InputError(f"the box of {source.name} has the aspect {source.aspect:.6g}, not {like.aspect:.6g}.")
        grid, record = Grid(source.n, like.k0, like.aspect, comm, dealias=False), source.records[0]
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
        return Static(source.layout.fields["h"].item, grid, field * grid.shift(cells["x"], cells["y"]))
