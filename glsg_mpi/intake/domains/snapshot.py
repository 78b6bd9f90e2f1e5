"""One record of a periodic box, and the frame that takes it to model units."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from ...equations.flow import MEAN_HEIGHT_SLACK
from ...errors import InputError
from ...parameters import units
from ...parameters.config import Config
from ...parameters.constants import DEFAULT_K0
from ...runtime.kernels import Array
from ...spectral.plane.grid import Grid
from ...variables.dimensions import Scales
from ...variables.flow import FLOW, TOPOGRAPHY, H, Q
from ...variables.frame import Frame, mirror_for
from ...variables.variable import MAP, Variable
from ..meaning.quantities import is_displacement
from ..user_data import UserData
from .periodic_box import PeriodicBox

_RELATIVE_Q = Variable("q", MAP, "potential vorticity, over that of rest")


@dataclass(frozen=True)
class ModelUnits:
    """How one record goes to model units."""

    frame: Frame
    eps: float
    k0: float
    in_words: str
    first_variable: Variable = H  # what stands in the role "h"
    is_thickness: bool = False  # whether that is the thickness of the layer, and so not its surface


@dataclass(frozen=True)
class Snapshot:
    """This rank's rows of one record."""

    box: PeriodicBox
    record: int
    rows: dict[Variable, Array]  # of H or a q, and of U and V if there are any, in the user's units
    units: ModelUnits

    @property
    def frame(self) -> Frame:
        return self.units.frame

    def over(self, full: Grid, b: Array) -> "Snapshot":
        """The same record over the ground b, a field of the grid `full`. Its H goes to the model as the surface."""
        if not self.units.is_thickness:
            return self
        ground = self.frame.to_user(TOPOGRAPHY, full.to_grid(b))
        frame = self.frame.with_zero("h", self.frame.zero(H) - ground)
        return replace(self, units=replace(self.units, frame=frame))

    def to_model(self, full: Grid) -> Array:
        """The fields of `rows`, stacked, on the grid `full`."""
        return np.stack([self.frame.field_in(variable, rows, full) for variable, rows in self.rows.items()])


class _HeightRange(NamedTuple):
    """Of the variable in the role "h", in the user's units."""

    mean: float
    least: float


class RestingDepth(NamedTuple):
    """The range of a depth at rest that the data holds, in metres."""

    least: float
    greatest: float


def take_snapshot(box: PeriodicBox, record: int, eps: float | None, k0: float | None) -> Snapshot:
    """Read one record. In physical units `k0` fixes ε, and without it `eps` fixes k0. It is collective."""
    data = box.data
    rows = {role: box.read_own_rows(role, record) for role in data.roles}
    height = _HeightRange(
        mean=box.comm.allreduce(rows["h"].sum()) / math.prod(box.n),
        least=box.comm.allreduce(rows["h"].min(), op=MPI.MIN),
    )
    with data.source.on_each_rank():
        resting = resting_depth(data)
        if data.holds["h"] == "pv":
            model_units = _units_of_potential_vorticity(box, height.mean, eps, k0)
        elif box.is_physical:
            model_units = _physical_units(box, height, resting, eps, k0)
        else:
            model_units = _model_units(box, height.mean, eps, k0)

    for role in data.roles:
        if data.holds[role] in ("transport", "volume flux"):  # u = (hu)/h
            thickness = (rows["h"] - model_units.frame.zero(H)) * model_units.frame.user_units["h"]
            rows[role] /= box.on_points_of(role, thickness)
    if record == data.records[0]:
        box.announce(model_units.in_words)

    variables = {**FLOW, "h": model_units.first_variable}
    return Snapshot(box, record, {variables[role]: values for role, values in rows.items()}, model_units)


def _model_units(box: PeriodicBox, mean: float, eps: float | None, k0: float | None) -> ModelUnits:
    """For data that is in model units already. Its height may be h, or h − 1."""
    height = box.data.variable("h")
    is_thickness = not is_displacement(height)
    wanted_mean = 1 if is_thickness else 0
    if abs(mean - wanted_mean) > MEAN_HEIGHT_SLACK:
        raise InputError(
            f"in model units the mean of {height.name} must be {wanted_mean}, not {mean:.8g}. "
            "For a file in physical units, give --f and --g."
        )
    frame = box.frame_to_si().with_zero("h", mean - 1)
    k0 = _k0_of_model_units(box, k0)
    assert eps
    return ModelUnits(frame, eps, k0, f"model units with eps = {eps:g} and k0 = {k0:g}", is_thickness=is_thickness)


def _k0_of_model_units(box: PeriodicBox, k0: float | None) -> float:
    """The default k0 will do only if x is in our own unit, of which the box has 2π, or in L."""
    turns = box.sides.x / (2 * math.pi) if box.sides else 1.0
    if k0 is None and not np.isclose(turns, [1, DEFAULT_K0], rtol=1e-3).any():
        raise InputError(f"its box is not 2 pi wide. If x is in units of L, say --k0 {turns:.10g}.")
    return k0 or DEFAULT_K0


def _physical_units(
    box: PeriodicBox, height: _HeightRange, resting: RestingDepth | None, eps: float | None, k0: float | None
) -> ModelUnits:
    """For a height, and any velocities, in physical units."""
    assert box.sides
    to_si = box.frame_to_si()
    metres = to_si.user_units["h"]
    below = _depth_below(box, height.mean * metres, height.least * metres, resting)
    depth = below + height.mean * metres
    frame, eps = _scaled(to_si.with_zero("h", -below / metres), box, depth, eps, k0)
    in_words = f"a box of {box.sides.x:.6g} by {box.sides.y:.6g} m, {depth:.6g} m deep"
    return ModelUnits(frame, eps, frame.scales.k0, in_words, is_thickness=below == 0)


def _depth_below(box: PeriodicBox, mean: float, least: float, resting: RestingDepth | None) -> float:
    """What to add to the height variable to get the depth of the layer. All are in metres."""
    height = box.data.variable("h")
    depth = box.options.depth
    may_be_displacement = is_displacement(height) or least <= 0
    if depth is None and not may_be_displacement:
        return 0.0
    if depth is None:
        if not resting or resting.least != resting.greatest:
            raise InputError(f"{height.name} is a surface displacement, or has dry points; give --depth.")
        depth = resting.least

    if may_be_displacement and abs(mean) < 0.1 * depth:
        return depth
    if least > 0 and math.isclose(mean, depth, rel_tol=0.01):
        return 0.0
    raise InputError(
        f"{height.name} has a mean of {mean:g} m and a least value of {least:g} m, so it is neither a "
        f"displacement of a layer {depth:g} m deep, nor that layer's depth with no land."
    )


# √ε L = √(gH)/|f|,   U = ε|f|L,   and the box is 2π k0 L wide
def _scaled(frame: Frame, box: PeriodicBox, depth: float, eps: float | None, k0: float | None) -> tuple[Frame, float]:
    """`frame` with the scales, the mirror and the origin of a layer `depth` metres deep; and the ε that they mean."""
    f = box.options.f
    g = box.options.g
    assert f and g and box.sides
    if depth <= 0:
        raise InputError(f"the mean depth is {depth:g} m.")
    width = box.sides.x
    deformation_radius = math.sqrt(g * depth) / abs(f)
    if k0 is None:
        k0 = width * math.sqrt(eps or Config.eps) / (2 * math.pi * deformation_radius)
    k0 = float(Config.parse("k0", k0))
    length = width / (2 * math.pi * k0)
    eps = float(Config.parse("eps", (deformation_radius / length) ** 2))
    scales = Scales(length=length, speed=eps * abs(f) * length, depth=depth, coriolis=abs(f), k0=k0)

    x_origin = box.origin("x")
    if f < 0:  # the mirror puts the last point first
        x_origin += width * (1 - 1 / box.x.size)
    frame = frame.with_zero("x", x_origin).with_zero("y", box.origin("y"))
    return replace(frame, scales=scales, mirrored_axis=mirror_for(f), points=box.points()), eps


# q = (f + ζ)/h, which is f/H at rest
def _units_of_potential_vorticity(box: PeriodicBox, mean: float, eps: float | None, k0: float | None) -> ModelUnits:
    """For a start from q alone, which is a pure number or is in m⁻¹ s⁻¹."""
    stored = box.data.variable("h")
    f = box.options.f
    depth = box.options.depth
    has_units = units.is_stated(stored.text("units"))
    unit = units.parse(stored.text("units"))
    if has_units and not (f and unit and unit.powers == units.PER_LENGTH_AND_TIME):
        raise InputError(f"{stored.name} must be a pure number, or be in m-1 s-1 with --f, --g and --depth given.")
    if f and not depth:
        raise InputError("a potential vorticity does not tell the mean depth; give --depth.")

    frame = Frame(user_units={"h": unit.factor if unit else 1.0})
    if depth:
        frame, eps = _scaled(frame, box, depth, eps, k0)
    is_pure_number = not has_units and _is_near_one(mean)
    variable = _RELATIVE_Q if is_pure_number else Q
    at_rest = frame.factor(variable)
    if not _is_near_one(mean / at_rest):
        raise InputError(
            f"{stored.name} has the mean {mean:.3g}, but the potential vorticity at rest is {at_rest:.3g}. "
            "Give all of (f + vorticity)/h, and not its anomaly."
        )
    k0 = frame.scales.k0 if depth else _k0_of_model_units(box, k0)
    assert eps
    return ModelUnits(frame, eps, k0, f"eps = {eps:g} and k0 = {k0:g}", first_variable=variable)


def _is_near_one(value: float) -> bool:
    return 0.5 < value < 2


def resting_depth(data: UserData) -> RestingDepth | None:
    """The range of the depth at rest on a few cuts through it, if the data holds one."""
    bottom = data.catalogue.bottom
    if not bottom:
        return None
    depths = abs(bottom.cuts() * units.to_si(bottom.name, bottom.variable.text("units")))
    if not np.isfinite(depths).any():
        return None
    return RestingDepth(float(np.nanmin(depths)), float(np.nanmax(depths)))
