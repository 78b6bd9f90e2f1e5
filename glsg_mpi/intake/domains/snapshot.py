"""One record of a periodic box, and the frame that takes it to model units.

The data is of one of three kinds, and `_UnitFinder` has a method for each:

    a height in model units     It needs no scales. The user gives ε.
    a height in physical units  f, g, the mean depth and the box's width give the scales. The user may choose ε or k0.
    a potential vorticity       It may be in either units, but does not tell the depth, which the user gives.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI

from ...equations.flow_arrays import MEAN_HEIGHT_SLACK
from ...errors import InputError
from ...parameters import units
from ...parameters.config import Config
from ...parameters.constants import DEFAULT_K0
from ...parameters.dimensions import Scales
from ...parameters.reading import Reading
from ...runtime.kernels import Array
from ...spectral.space import Space
from ...variables.flow import FLOW, TOPOGRAPHY, H, Q
from ...variables.frame import Frame, mirror_for
from ...variables.variable import MAP, Variable
from ..meaning.quantities import is_displacement
from .periodic_box import PeriodicBox

_RELATIVE_Q = Variable("q", MAP, "potential vorticity, over that of rest")

_GREATEST_DRIFT = 0.2  # of the mean depth in a file of ours, which a sponge does not keep

# These are shares of the depth that the user gives.
_GREATEST_MEAN_DISPLACEMENT = 0.1
_SAME_DEPTH = 0.01  # by which the mean of a thickness may differ from it


@dataclass(frozen=True)
class ModelUnits:
    """How one record goes to model units."""

    frame: Frame
    eps: float
    k0: float
    in_words: str  # for the user
    first_variable: Variable = H  # what the data has in the role "h": the height, or a q
    is_thickness: bool = False  # whether that is the thickness of the layer, and so not its surface
    drift: float | Array = 0.0  # how far a sponge has moved each mean depth from 1, which the frame takes off
    depths_at_rest: tuple[float, ...] = ()  # of any layers, in metres or else in whole depths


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

    # surface = thickness + b
    def over(self, full: Space, b: Array) -> "Snapshot":
        """The same record over the ground b, a field of the grid `full`. Its H goes to the model as the surface."""
        if not self.units.is_thickness:
            return self
        ground = self.frame.to_user(TOPOGRAPHY, full.to_grid(b))
        frame = self.frame.with_zero("h", self.frame.zero(H) - ground)  # to lower the zero is to add the ground
        return replace(self, units=replace(self.units, frame=frame))

    def to_model(self, full: Space) -> Array:
        """The fields of `rows`, stacked, on the grid `full`."""
        return np.stack([self.frame.field_in(variable, rows, full) for variable, rows in self.rows.items()])


def take_snapshot(box: PeriodicBox, record: int, eps: float | None, k0: float | None) -> Snapshot:
    """Read one record. In physical units `k0` fixes ε, and without it `eps` fixes k0. It is collective."""
    data = box.data
    rows = {role: box.read_own_rows(role, record) for role in data.roles}
    finder = _UnitFinder(box, rows["h"], eps, k0)
    with data.source.on_each_rank():
        model_units = finder.find()
    for role in data.roles:
        if data.holds[role] in ("transport", "volume flux"):
            rows[role] = _velocity_from_transport(box, role, rows, model_units.frame)
    if record == data.records[0]:
        box.announce(model_units.in_words)
    variable_in_role = {**FLOW, "h": model_units.first_variable}
    rows_by_variable = {variable_in_role[role]: values for role, values in rows.items()}
    return Snapshot(box, record, rows_by_variable, model_units)


# u = (hu)/h
def _velocity_from_transport(box: PeriodicBox, role: str, rows: dict[str, Array], frame: Frame) -> Array:
    metres_a_unit = frame.user_units["h"]
    thickness = (rows["h"] - frame.zero(H)) * metres_a_unit
    return rows[role] / box.on_points_of(role, thickness)


class _UnitFinder:
    """Works out the `ModelUnits` of one record. Making it is collective, and its methods do not communicate."""

    def __init__(self, box: PeriodicBox, own_rows: Array, eps: float | None, k0: float | None) -> None:
        """`own_rows` are those of the variable in the role "h". `eps` and `k0` are the user's, if any were given."""
        self._box = box
        self._variable = box.data.variable("h")
        self._scaling = Scaling(box, box.options, eps, k0)
        # Over the whole box, in the user's units.
        self._mean = box.comm.allreduce(own_rows.sum()) / math.prod(box.n)
        self._least = box.comm.allreduce(own_rows.min(), op=MPI.MIN)

    def find(self) -> ModelUnits:
        if self._box.data.holds["h"] == "pv":
            return self._for_potential_vorticity()
        if self._box.is_physical:
            return self._for_physical_height()
        return self._for_model_height()

    def _for_model_height(self) -> ModelUnits:
        """The height may be the thickness h, or the displacement h − 1."""
        is_thickness = not is_displacement(self._variable)
        wanted_mean = 1 if is_thickness else 0
        excess = self._mean - wanted_mean
        is_ours = "glsg_file" in self._box.data.source.containers[0].attrs
        if abs(excess) > (_GREATEST_DRIFT if is_ours else MEAN_HEIGHT_SLACK):
            raise InputError(
                f"in model units the mean of {self._variable.name} must be {wanted_mean}, not {self._mean:.8g}. "
                "For a file in physical units, give --f and --g."
            )
        bottom = self._mean - 1  # so that the mean depth is 1 exactly
        frame = self._box.frame_to_si().with_zero("h", bottom)
        eps, k0 = self._scaling.eps_and_k0_without_scales()
        in_words = f"model units with eps = {eps:g} and k0 = {k0:g}"
        drift = excess if abs(excess) > MEAN_HEIGHT_SLACK else 0.0
        return ModelUnits(frame, eps, k0, in_words, is_thickness=is_thickness, drift=drift)

    def _for_physical_height(self) -> ModelUnits:
        """The height may be the thickness of the layer, or the displacement of its surface."""
        frame = self._box.frame_to_si()
        metres_a_unit = frame.user_units["h"]
        mean = self._mean * metres_a_unit
        depth_of_zero = self._depth_under_zero(mean, least=self._least * metres_a_unit)
        mean_depth = depth_of_zero + mean
        frame = frame.with_zero("h", -depth_of_zero / metres_a_unit)  # the model counts heights from the bottom
        frame, eps = self._scaling.with_scales(frame, mean_depth)
        sides = self._box.sides
        assert sides, "a box in physical units has a size"
        in_words = f"a box of {sides.x:.6g} by {sides.y:.6g} m, {mean_depth:.6g} m deep"
        return ModelUnits(frame, eps, frame.scales.k0, in_words, is_thickness=depth_of_zero == 0)

    def _depth_under_zero(self, mean: float, least: float) -> float:
        """How far the bottom lies under the height's zero: 0 for a thickness. All are in metres."""
        name = self._variable.name
        may_be_displacement = is_displacement(self._variable) or least <= 0
        depth = self._box.options.depth
        if depth is None and not may_be_displacement:
            return 0.0
        if depth is None:
            depth = self._box.data.uniform_resting_depth()
        if depth is None:
            raise InputError(f"{name} is a surface displacement, or has dry points; give --depth.")

        if may_be_displacement and abs(mean) < _GREATEST_MEAN_DISPLACEMENT * depth:
            return depth
        if least > 0 and math.isclose(mean, depth, rel_tol=_SAME_DEPTH):
            return 0.0
        raise InputError(
            f"{name} has a mean of {mean:g} m and a least value of {least:g} m, so it is neither a "
            f"displacement of a layer {depth:g} m deep, nor that layer's depth with no land."
        )

    # q = (f + ζ)/h, which is f/H at rest
    def _for_potential_vorticity(self) -> ModelUnits:
        """For a start from q alone. It is in m⁻¹ s⁻¹, or is a pure number that is 1 at rest."""
        name = self._variable.name
        options = self._box.options
        has_units = units.is_stated(self._variable.text("units"))
        unit = units.parse(self._variable.text("units"))
        has_units_of_q = unit is not None and unit.powers == units.PER_LENGTH_AND_TIME
        if has_units and not (has_units_of_q and options.g):
            raise InputError(f"{name} must be a pure number, or be in m-1 s-1 with --f, --g and --depth given.")
        if options.g and not options.depth:
            raise InputError("a potential vorticity does not tell the mean depth; give --depth.")

        frame = Frame(user_units={"h": unit.factor if unit else 1.0})
        if options.depth:
            frame, eps = self._scaling.with_scales(frame, options.depth)
            k0 = frame.scales.k0
        else:
            eps, k0 = self._scaling.eps_and_k0_without_scales()

        is_pure_number = not has_units and _is_near_one(self._mean)
        variable = _RELATIVE_Q if is_pure_number else Q
        at_rest = frame.factor(variable)
        if not _is_near_one(self._mean / at_rest):
            raise InputError(
                f"{name} has the mean {self._mean:.3g}, but the potential vorticity at rest is {at_rest:.3g}. "
                "Give all of (f + vorticity)/h, and not its anomaly."
            )
        return ModelUnits(frame, eps, k0, f"eps = {eps:g} and k0 = {k0:g}", first_variable=variable)


class Scaling:
    """Finds the scales of a box, and its ε and its k0. It does not communicate."""

    def __init__(self, box: PeriodicBox, options: Reading, eps: float | None, k0: float | None) -> None:
        """The `options` have f and g. `eps` and `k0` are the user's, if any were given."""
        self._box = box
        self._options = options
        self._given_eps = eps
        self._given_k0 = k0

    def eps_and_k0_without_scales(self) -> tuple[float, float]:
        """For data in model units. The default k0 will do only if the box is 2π wide, or 2π times that k0."""
        sides = self._box.sides
        width_over_two_pi = sides.x / (2 * math.pi) if sides else 1.0
        suits_default_k0 = np.isclose(width_over_two_pi, [1, DEFAULT_K0], rtol=1e-3).any()
        if self._given_k0 is None and not suits_default_k0:
            raise InputError(f"its box is not 2 pi wide. If x is in units of L, say --k0 {width_over_two_pi:.10g}.")
        assert self._given_eps, "data in model units is refused without it"
        return self._given_eps, self._given_k0 or DEFAULT_K0

    def with_scales(self, frame: Frame, depth: float) -> tuple[Frame, float]:
        """`frame` with the scales of a layer that is `depth` metres deep, and placed; and the ε that they mean."""
        options = self._options
        assert options.f is not None and options.g and self._box.sides, "a box in physical units has all of these"
        if depth <= 0:
            raise InputError(f"the mean depth is {depth:g} m.")
        width = self._box.sides.x
        f_scale = options.f_scale(depth, width)
        deformation_radius = math.sqrt(options.g * depth) / f_scale
        k0 = self._given_k0
        if k0 is None:
            k0 = width * math.sqrt(self._given_eps or Config.eps) / (2 * math.pi * deformation_radius)
        scales, eps = Scales.of_layer(f_scale, options.g, depth, width, _checked("k0", k0))
        return self._placed(replace(frame, scales=scales), options.f, width), _checked("eps", eps)

    def _placed(self, frame: Frame, f: float, width: float) -> Frame:
        """`frame` with the origin and the points of the box. The model has f > 0, so it sees any other in a mirror."""
        box = self._box
        x_origin = box.origin("x")
        if f < 0:  # the mirror puts the last point first
            x_origin += width * (1 - 1 / box.x.size)
        frame = frame.with_zero("x", x_origin).with_zero("y", box.origin("y"))
        return replace(frame, mirrored_axis=mirror_for(f), points=box.points())


def _checked(parameter: str, value: float) -> float:
    """A value that was worked out must lie in the range that a user could have given."""
    return float(Config.parse(parameter, value))


def _is_near_one(value: float) -> bool:
    return 0.5 < value < 2
