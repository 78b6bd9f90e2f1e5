"""From a record of a user's data to fields of a grid, with warnings about what looks wrong."""

import itertools
import math

import numpy as np

from ..runtime.feedback import warn
from ..runtime.kernels import Array
from ..spectral.grid import Grid
from .snapshot import Snapshot

_FAR_BETTER = 0.7  # the share of the ageostrophic flow that may be left, for another reading to count as the right one


def _misreading(grid: Grid, h: Array, u: Array) -> str | None:
    """What to check, if the flow would be far more geostrophic when read another way."""
    h_x, h_y = grid.grad(h)
    speed, slope = grid.rms(u), math.hypot(grid.rms(h_x), grid.rms(h_y))
    as_read, transposed, flipped = (grid.inner(u, np.stack(v)) for v in ((-h_y, h_x), (-h_x, h_y), (h_y, h_x)))
    fit, cause = max(
        (-as_read, "the sign of f"),
        (abs(transposed), "the order of the axes (--axes)"),
        (abs(flipped), "whether an axis runs downward"),
    )
    if fit > max(0.7 * speed * slope, as_read + 0.3 * speed * slope):
        return cause
    if as_read > 0.9 * speed * slope > 1e-24 and not 1 / 3 < speed / slope < 3:
        return (
            f"f, g and the units, or for a pressure or transports: it is {speed / slope:.3g} times the geostrophic flow"
        )
    return None


def _better_faces(snapshot: Snapshot, grid: Grid, h: Array, u: Array) -> str | None:
    """The advice, if the flow would be far more geostrophic with the velocities on other points."""
    layout, geostrophic, places = snapshot.source.layout, grid.perp_grad(h), (-0.5, 0.0, 0.5)
    now = layout.offsets["u"]["x"], layout.offsets["v"]["y"]
    squares = [
        {at: grid.rms(u[0] * grid.shift(snapshot.sign * (now[0] - at), 0) - geostrophic[0]) ** 2 for at in places},
        {at: grid.rms(u[1] * grid.shift(0, now[1] - at) - geostrophic[1]) ** 2 for at in places},
    ]
    misfit = {
        at: math.sqrt(squares[0][at[0]] + squares[1][at[1]])
        for at in [*itertools.product(places[::2], repeat=2), (0, 0)]
    }
    best = min(misfit, key=lambda at: (round(misfit[at] / (misfit[now] or 1), 6), at[0] != at[1]))
    if not misfit[best] < _FAR_BETTER * misfit[now] or misfit[now] < 1e-9 * grid.rms(u):
        return None
    gain = f"the flow is {misfit[now] / max(misfit[best], 1e-16 * misfit[now]):.2g} times closer to geostrophic"
    if not any(best):
        return f"{gain} with the velocities on the height's points. If that is where they lie, leave out --c-grid"
    faces = ("north" if best[1] > 0 else "south") + ("east" if best[0] > 0 else "west")
    return (
        f"{gain} with the velocities on the {faces} faces of a C-grid. If that is where they lie, say --c-grid {faces}"
    )


def take_in(snapshot: Snapshot, full: Grid, grid: Grid, fate: str) -> tuple[Array, Array]:
    """The fields on `full`, and on `grid`. `fate` says what becomes of the modes that `grid` does not keep."""
    source, fields = snapshot.source, snapshot.to_model(full)
    kept = np.stack([grid.resample(field, full) for field in fields])
    for name, part in (("height", slice(1)), ("velocity", slice(1, 3))):
        total = full.rms(fields[part] * (full.K2 > 0))
        rest = math.sqrt(max(total**2 - grid.rms(kept[part] * (grid.K2 > 0)) ** 2, 0))
        if rest > 0.01 * total > 1e-12:
            warn(grid.comm, f"{rest / total:.0%} of the rms {name} in {source.name} lies past n/3, and {fate}.")
    if len(kept) < 3 or snapshot.record != source.records[-1]:  # the last is the likeliest to have spun up
        return fields, kept
    if cause := _misreading(grid, kept[0], kept[1:]):
        warn(grid.comm, f"the flow in {source.name} is far from geostrophic as it was read. Check {cause}.")
    elif not source.layout.marked and (advice := _better_faces(snapshot, full, fields[0], fields[1:])):
        warn(grid.comm, f"{source.name}: {advice}.")
    return fields, kept
