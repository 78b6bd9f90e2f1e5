"""From a record of a user's file to fields of a grid, with warnings about what looks wrong."""

import math

import numpy as np

from ..runtime.feedback import warn
from ..runtime.kernels import Array
from ..spectral.grid import Grid
from .userfile import Snapshot, UserFile


def _suspicion(grid: Grid, h: Array, u: Array) -> str | None:
    """What to check, if the flow would be far more geostrophic when read another way."""
    h_x, h_y = grid.grad(h)
    size = grid.rms(u) * math.hypot(grid.rms(h_x), grid.rms(h_y))
    as_read, transposed, flipped = (grid.inner(u, np.stack(v)) for v in ((-h_y, h_x), (-h_x, h_y), (h_y, h_x)))
    fit, cause = max(
        (-as_read, "the sign of f"),
        (abs(transposed), "the order of the axes (--axes)"),
        (abs(flipped), "whether an axis runs downward"),
    )
    return cause if fit > max(0.7 * size, as_read + 0.3 * size) else None


def take_in(source: UserFile, snapshot: Snapshot, full: Grid, grid: Grid, fate: str) -> tuple[Array, Array]:
    """The fields on `full`, and on `grid`. `fate` says what becomes of the modes that `grid` does not keep."""
    fields = source.to_model(snapshot, full)
    kept = np.stack([grid.resample(field, full) for field in fields])
    for name, part in (("height", slice(1)), ("velocity", slice(1, 3))):
        total = full.rms(fields[part] * (full.K2 > 0))
        rest = math.sqrt(max(total**2 - grid.rms(kept[part] * (grid.K2 > 0)) ** 2, 0))
        if rest > 0.01 * total > 1e-12:
            warn(grid.comm, f"{rest / total:.0%} of the rms {name} in {source.path} lies past n/3, and {fate}.")
    if len(kept) == 3 and (cause := _suspicion(grid, kept[0], kept[1:])):
        warn(grid.comm, f"the flow in {source.path} is far from geostrophic as it was read. Check {cause}.")
    return fields, kept
