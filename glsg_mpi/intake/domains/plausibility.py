"""Warnings about a record that looks misread, or that is too rough for the grid."""

import math
from dataclasses import replace

import numpy as np

from ...runtime.feedback import warn
from ...runtime.kernels import Array
from ...spectral.space import Space
from ...variables.flow import H, U, V
from ...variables.frame import Offset
from ...variables.variable import Variable
from ..grids.staggering import faces_named
from .layer_doubts import warn_of_misread_layers
from .snapshot import Snapshot

_NOTABLE_LOSS = 0.01  # the share of a field's rms that may lie past n/3 without a warning
_ROUND_OFF = 1e-12
_FAR_BETTER = 0.7  # the share of the ageostrophic flow that may be left, for another reading to count as the right one
_POSSIBLE_OFFSETS = (-0.5, 0.0, 0.5)


def notable_loss(full: Space, whole: Array, grid: Space, kept: Array, typical_size: float = 1.0) -> float | None:
    """The share of the rms anomaly of the field `whole` that `kept`, the same field on `grid`, lacks.

    It is None if that is too little to tell the user of, or if the anomaly is only the round-off of `typical_size`.
    """
    return share_lost(full.rms(full.without_mean(whole)), grid.rms(grid.without_mean(kept)), typical_size)


def share_lost(total: float, kept: float, typical_size: float) -> float | None:
    """The same, from the two rms anomalies."""
    lost = math.sqrt(max(total**2 - kept**2, 0))
    return lost / total if lost > _NOTABLE_LOSS * total > _ROUND_OFF * typical_size else None


def warn_of_doubts(
    snapshot: Snapshot, full: Space, fields: Array, grid: Space, kept: Array, fate: str, *, has_balance: bool = True
) -> None:
    """Warn of what looks wrong in a record. `fields` is the record on the grid `full`, and `kept` on `grid`.

    `fate` says what becomes of the modes that `grid` does not keep, as in "is dropped". Unless the fluid
    `has_balance`, nothing is judged by its geostrophic flow.
    """
    data = snapshot.box.data
    parts = {"height": slice(0, 1), "velocity": slice(1, 3)} if data.has_velocity else {"height": slice(0, 1)}
    for name, part in parts.items():
        share = notable_loss(full, fields[part], grid, kept[part])
        if share:
            warn(
                data.comm,
                f"{share:.0%} of the rms {name} in {data.name} lies past n/3, in the finest third of the scales that "
                f"its grid can hold, and {fate}.",
            )

    if snapshot.box.is_physical and data.holds["h"] != "pv" and (has_balance or data.has_velocity):
        _warn_if_too_fast(snapshot, full, fields)

    is_last = snapshot.record == data.records[-1]  # which is the likeliest to have spun up
    if not (data.has_velocity and is_last and has_balance):
        return
    if warn_of_misread_layers(grid, kept[0], kept[1:], data.name):
        return
    suspect = _likely_misreading(grid, h=grid.layers.pressure(kept[0]), u=kept[1:])
    if suspect:
        warn(data.comm, f"the flow in {data.name} is far from geostrophic as it was read. Check {suspect}.")
    elif not data.staggering.is_stated:
        advice = _better_faces(snapshot, full, h=full.layers.pressure(fields[0]), u=fields[1:])
        if advice:
            warn(data.comm, f"{data.name}: {advice}.")


def _warn_if_too_fast(snapshot: Snapshot, full: Space, fields: Array) -> None:
    """A height alone is judged by its geostrophic flow."""
    frame = snapshot.frame
    velocity = fields[1:] if snapshot.box.data.has_velocity else full.perp_grad(full.layers.pressure(fields[0]))
    u, v = full.to_grid(velocity)
    snapshot.box.warn_if_too_fast(frame.scales.speed * np.hypot(u, v), frame.user_units["h"] * snapshot.rows[H])


def _likely_misreading(grid: Space, h: Array, u: Array) -> str | None:
    """What the user should check, if the flow would be far more geostrophic when read another way."""
    h_x, h_y = grid.grad(h)
    speed = grid.rms(u)
    slope = math.hypot(grid.rms(h_x), grid.rms(h_y))
    perfect_fit = speed * slope

    def fit_to(geostrophic_u: Array, geostrophic_v: Array) -> float:
        return grid.inner(u, np.stack([geostrophic_u, geostrophic_v]))

    as_read = fit_to(-h_y, h_x)
    best_fit, suspect = max(
        (-as_read, "the sign of f"),
        (abs(fit_to(-h_x, h_y)), "the order of the axes (--axes)"),
        (abs(fit_to(h_y, h_x)), "whether an axis runs downward"),
    )
    if best_fit > max(0.7 * perfect_fit, as_read + 0.3 * perfect_fit):
        return suspect

    has_the_right_shape = as_read > 0.9 * perfect_fit > _ROUND_OFF**2
    if has_the_right_shape and not 1 / 3 < speed / slope < 3:
        size = f"it is {speed / slope:.3g} times the geostrophic flow"
        return f"f, g and the units, or for a pressure or transports: {size}"
    return None


def _better_faces(snapshot: Snapshot, grid: Space, h: Array, u: Array) -> str | None:
    """Advice, if the flow would be far more geostrophic with the velocities on other points than they were read at."""
    frame = snapshot.frame
    geostrophic_u, geostrophic_v = grid.perp_grad(h)

    def square_misfit(variable: Variable, component: Array, geostrophic: Array, offset: Offset) -> float:
        """For one component of the velocity, if it had been read as lying at this `offset`."""
        on_own_points = frame.staggered(variable, component, grid)
        other_frame = replace(frame, offsets={variable.points: offset})
        return grid.rms(other_frame.centred(variable, on_own_points, grid) - geostrophic) ** 2

    of_u = {at: square_misfit(U, u[0], geostrophic_u, Offset(x=at)) for at in _POSSIBLE_OFFSETS}
    of_v = {at: square_misfit(V, u[1], geostrophic_v, Offset(y=at)) for at in _POSSIBLE_OFFSETS}
    # A reading is the pair of u's offset in x and v's in y: one of the four C-grids, or no staggering.
    readings = [(-0.5, -0.5), (-0.5, 0.5), (0.5, -0.5), (0.5, 0.5), (0.0, 0.0)]
    misfits = {(u_at, v_at): math.sqrt(of_u[u_at] + of_v[v_at]) for u_at, v_at in readings}
    as_read = misfits[snapshot.box.offsets["u"].x, snapshot.box.offsets["v"].y]

    def badness(reading: tuple[float, float]) -> tuple[float, bool]:
        """Between readings that fit alike, the usual grids win, which shift u and v the same way."""
        u_at, v_at = reading
        return round(misfits[reading] / (as_read or 1), 6), u_at != v_at

    u_at, v_at = min(readings, key=badness)
    least = misfits[u_at, v_at]
    if not least < _FAR_BETTER * as_read or as_read < 1e-9 * grid.rms(u):
        return None
    gain = f"the flow is {as_read / max(least, 1e-16 * as_read):.2g} times closer to geostrophic"
    faces = faces_named(Offset(x=u_at), Offset(y=v_at))
    if faces is None:
        return f"{gain} with the velocities on the height's points. If that is where they lie, leave out --c-grid"
    return (
        f"{gain} with the velocities on the {faces} faces of a C-grid. If that is where they lie, say --c-grid {faces}"
    )
