"""One record of a user's data: its scales, the way to model units, and the way back."""

import math
from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI

from ..equations.flow import MEAN_HEIGHT_SLACK
from ..errors import InputError
from ..parameters.config import DEFAULT_K0, Config
from ..runtime.feedback import warn
from ..runtime.kernels import Array
from ..spectral.grid import Grid
from .meaning import units
from .meaning.quantities import is_displacement
from .user_data import UserData


def _resting_depth(source: UserData) -> tuple[float, float] | None:
    """The least and the greatest, in metres, on three cuts through a depth at rest that the data holds."""
    if not (bottom := source.layout.catalogue.bottom):
        return None
    cuts = bottom.cuts() * units.to_si(bottom.name, bottom.item.text("units"))
    return (float(np.nanmin(abs(cuts))), float(np.nanmax(abs(cuts)))) if np.isfinite(cuts).any() else None


def _below(source: UserData, mean: float, least: float, resting: tuple[float, float] | None) -> float:
    """What to add to the height variable, in metres, to get the depth of the layer."""
    height, depth = source.layout.fields["h"].item, source.options.depth
    displacement = is_displacement(height) or least <= 0
    if depth is None and displacement and resting and resting[0] == resting[1]:
        depth = resting[0]
    if depth is None:
        if displacement:
            raise InputError(f"{height.name} is a surface displacement, or has dry points; give --depth.")
        return 0.0
    if displacement and abs(mean) < 0.1 * depth:
        return depth
    if least > 0 and math.isclose(mean, depth, rel_tol=0.01):
        return 0.0
    raise InputError(
        f"{height.name} has a mean of {mean:g} m and a least value of {least:g} m, so it is neither a "
        f"displacement of a layer {depth:g} m deep, nor that layer's depth with no land."
    )


@dataclass(frozen=True)
class Snapshot:
    """A model value is (raw − zero)/unit, but for the mirror and the staggering."""

    source: UserData
    record: int
    raw: Array  # [variable, this rank's rows, x], in `source.units_of`
    eps: float
    k0: float
    zero: Array
    unit: Array
    scales: dict[str, float]  # of a file in physical units

    @property
    def sign(self) -> int:
        """Of f. A flow with f < 0 is one with f > 0 seen in a mirror: x → −x and u → −u."""
        return -1 if (self.source.options.f or 1) < 0 else 1

    def _mirror(self, values: Array) -> Array:
        return values[..., :: self.sign] * np.array([1, self.sign, 1][: len(values)])[:, None, None]

    def _stagger(self, full: Grid, fields: Array, direction: int) -> Array:
        """Move the velocities from the height's points to their own (+1), or back (−1)."""
        for field, offsets in zip(fields, self.source.layout.offsets.values(), strict=False):
            if any(offsets.values()):
                field *= full.shift(direction * self.sign * offsets["x"], direction * offsets["y"])
        return fields

    def over(self, full: Grid, b: Array) -> "Snapshot":
        """One whose model values have the surface h + b for the height. A displacement is that already."""
        if self.source.quantities["h"] == "pv" or self.zero[0].mean() < -0.5 * self.unit[0].mean():
            return self
        zero = np.broadcast_to(self.zero, (3, *self.raw.shape[1:])).copy()
        zero[0] -= self.unit[0] * full.to_grid(b)[:, :: self.sign]
        return replace(self, zero=zero)

    def scaled(self, values: Array) -> Array:
        return (values - self.zero[: len(values)]) / self.unit[: len(values)]

    def to_model(self, full: Grid) -> Array:
        """The fields (h) or (h, u, v) on `full`."""
        return self._stagger(full, full.to_spectral(self._mirror(self.scaled(self.raw))), -1)

    def from_model(self, full: Grid, fields: Array) -> Array:
        """The inverse of `to_model`, for (h, u, v)."""
        return self._mirror(full.to_grid(self._stagger(full, fields.copy(), +1))) * self.unit + self.zero


# √ε L = √(gH)/|f|,   U = ε|f|L,   and the box is 2π k0 L wide
def _scales(
    source: UserData, depth: float, eps: float | None, k0: float | None
) -> tuple[float, float, dict[str, float]]:
    (f, g), box, layout = (source.options.f, source.options.g), source.box, source.layout
    assert f and g and box
    if depth <= 0:
        raise InputError(f"the mean depth is {depth:g} m.")
    radius = math.sqrt(g * depth) / abs(f)
    k0 = Config.parse("k0", k0 or box[0] * math.sqrt(eps or Config.eps) / (2 * math.pi * radius))
    length = box[0] / (2 * math.pi * k0)
    eps = Config.parse("eps", (radius / length) ** 2)
    scales = {"length_scale": length, "velocity_scale": eps * abs(f) * length, "depth_scale": depth}
    for (name, axis), side in zip(layout.axes.items(), box, strict=True):
        in_metres = axis.coordinate and axis.coordinate.kind in ("length", "bare")
        scales[f"{name}_origin"] = axis.least + layout.first["h"][name] * side / layout.n[name] if in_metres else 0.0
    if f < 0:  # the mirror puts the last point first
        scales["x_origin"] += box[0] * (1 - 1 / source.n[0])
    return eps, k0, scales


def _check_model_units(source: UserData, mean: float, k0: float | None) -> None:
    height = source.layout.fields["h"].item
    wanted = 0 if is_displacement(height) else 1
    if abs(mean - wanted) > MEAN_HEIGHT_SLACK:
        raise InputError(
            f"in model units the mean of {height.name} must be {wanted}, not {mean:.8g}. "
            "For a file in physical units, give --f and --g."
        )
    if any(units.is_stated(source.units_of(role)) for role in source.layout.fields):
        raise InputError("its variables have physical units; give --f and --g.")
    _check_width(source, k0)


def _check_width(source: UserData, k0: float | None) -> None:
    width = source.box[0] / (2 * math.pi) if source.box else 1.0
    if k0 is None and not np.isclose(width, [1, DEFAULT_K0], rtol=1e-3).any():
        raise InputError(f"its box is not 2 pi wide. If x is in units of L, say --k0 {width:.10g}.")


# q = (f + ζ)/h, which is f/H at rest
def _pv_unit(source: UserData, mean: float) -> float:
    item, options = source.layout.fields["h"].item, source.options
    unit, stated = units.parse(item.text("units")), units.is_stated(item.text("units"))
    if stated and not (options.f and unit and unit.powers == (-1, -1, 0)):
        raise InputError(f"{item.name} must be a pure number, or be in m-1 s-1 with --f, --g and --depth given.")
    if options.f and not options.depth:
        raise InputError("a potential vorticity does not tell the mean depth; give --depth.")
    rest = options.f / options.depth / (unit.factor if unit else 1) if options.f and options.depth else 1.0
    if options.f and not stated and 0.5 < mean < 2:
        return 1.0
    if not 0.5 < mean / rest < 2:
        raise InputError(
            f"{item.name} has the mean {mean:.3g}, but the potential vorticity at rest is {rest:.3g}. "
            "Give all of (f + vorticity)/h, and not its anomaly."
        )
    return rest


def take_snapshot(source: UserData, record: int, eps: float | None, k0: float | None) -> Snapshot:
    """In physical units, `k0` fixes ε. Without it, `eps` fixes k0."""
    comm, fields = source.comm, source.layout.fields
    raw = np.stack([source.read(role, record) for role in fields])
    mean = comm.allreduce(raw[0].sum()) / math.prod(source.n)
    least = comm.allreduce(raw[0].min(), op=MPI.MIN)
    zero, unit, si, scales = np.zeros(3), np.ones(3), np.ones(3), dict[str, float]()
    with source.locally():
        resting = _resting_depth(source)
        if source.quantities["h"] == "pv":
            unit[0] = _pv_unit(source, mean)
            if source.options.depth:
                eps, k0, scales = _scales(source, source.options.depth, eps, k0)
            else:
                _check_width(source, k0)
            k0 = k0 or DEFAULT_K0
            said = f"eps = {eps:g} and k0 = {k0:g}"
        elif source.options.f and source.box:
            si[: len(raw)] = [
                units.to_si(f.item.name, source.units_of(r), velocity=r != "h") for r, f in fields.items()
            ]
            below = _below(source, mean * si[0], least * si[0], resting)
            eps, k0, scales = _scales(source, below + mean * si[0], eps, k0)
            zero[0] = -below / si[0]
            unit = np.array([scales["depth_scale"], *[scales["velocity_scale"]] * 2]) / si
            said = f"a box of {source.box[0]:.6g} by {source.box[1]:.6g} m, {scales['depth_scale']:.6g} m deep"
        else:
            _check_model_units(source, mean, k0)
            zero[0], k0 = mean - 1, k0 or DEFAULT_K0
            said = f"model units with eps = {eps:g} and k0 = {k0:g}"
    for i, role in enumerate(fields):
        if source.quantities[role] in ("transport", "volume flux"):
            raw[i] /= source.on_points_of(role, (raw[0] - zero[0]) * si[0])
    if record == source.records[0]:
        source.announce(said)
        if resting and resting[1] - resting[0] > 1e-6 * resting[1] and not getattr(source.options, "topography", None):
            advice = "but the bottom is taken to be flat. To use it, say --topography input"
            warn(comm, f"{source.name}: the depth at rest varies, {advice}.")
    assert eps and k0
    return Snapshot(source, record, raw, eps, k0, zero[:, None, None], unit[:, None, None], scales)
