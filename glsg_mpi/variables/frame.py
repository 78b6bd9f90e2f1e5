"""The way from a user's values to the model's, and back.

The two differ in four ways, and a `Frame` holds them all:

  units       the model counts in the scales L, U and H, and a user in metres, cm/s or the like
  zeros       a user's height may be a displacement, and a user's x need not start at 0
  mirror      the model has f > 0, so it holds the mirror image of a flow with f < 0
  staggering  a user's velocities may lie half a cell from the height, and the model's lie on the same points
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..parameters.dimensions import Scales
from .variable import Variable

Values = NDArray[Any]


class Offset(NamedTuple):
    """How far a variable's points lie past the height's, in cells."""

    x: float = 0.0
    y: float = 0.0

    @property
    def is_zero(self) -> bool:
        return not (self.x or self.y)


class FourierGrid(Protocol):
    """What a frame asks of a `Space`."""

    def shift(self, x_cells: float, y_cells: float) -> Values: ...

    def to_spectral(self, values: Values) -> Values: ...

    def to_grid(self, a: Values) -> Values: ...


@dataclass(frozen=True)
class Frame:
    """Takes any variable of the table between a user's values and the model's. `Frame()` changes nothing.

    user's value = zero + sign × unit × the model's value at the mirrored point
    """

    scales: Scales = field(default_factory=Scales)
    mirrored_axis: str | None = None  # "x" or "y", if f < 0
    user_units: Mapping[str, float] = field(default_factory=dict)  # the SI size of the user's units of h, u and v
    zeros: Mapping[str, float | Values] = field(default_factory=dict)  # the user's h, x and y where ours are 0
    offsets: Mapping[str, Offset] = field(default_factory=dict)  # of the user's u and v
    points: Mapping[str, Values] = field(default_factory=dict)  # the user's own x and y in metres, rising

    @property
    def has_scales(self) -> bool:
        """Whether it leads from physical units to the model's, and not from data that is in model units already."""
        return self.scales != Scales()

    def unit(self, variable: Variable) -> float:
        """The model's unit of `variable`, in the user's units."""
        size = self.scales.size_of(variable.dimension)
        if variable.units_like is None:
            return size
        return size / self.user_units.get(variable.units_like, 1.0) ** variable.units_power

    def factor(self, variable: Variable) -> float:
        """The `unit`, which is negative if the mirror changes the variable's sign."""
        return variable.mirror.sign(self.mirrored_axis) * self.unit(variable)

    def zero(self, variable: Variable) -> float | Values:
        """The user's value of `variable` where the model's is 0."""
        return self.zeros.get(variable.datum, 0.0) if variable.datum else 0.0

    def with_zero(self, datum: str, zero: float | Values) -> "Frame":
        """The same frame, in which the model counts "h", "x" or "y" from another of the user's values."""
        return replace(self, zeros={**self.zeros, datum: zero})

    def to_si(self) -> "Frame":
        """The frame to the same box in SI units, in which h is the depth and all variables share their points."""
        if not self.has_scales:
            return Frame()
        origin = {axis: self.zeros[axis] for axis in ("x", "y")}
        return Frame(self.scales, self.mirrored_axis, zeros=origin, points=self.points)

    def reflected(self, dims: tuple[str, ...], values: Values) -> Values:
        """`values`, whose last axes are `dims`, in reverse order along the mirrored axis.

        Ranks share a field by rows, so only a rank that holds the whole field can reflect it in y.
        """
        if self.mirrored_axis not in dims:
            return values
        return np.flip(values, dims.index(self.mirrored_axis) - len(dims))

    def to_model(self, variable: Variable, values: Values) -> Values:
        """The model's values for the user's. They stay on the variable's own points."""
        scaled = (values - self.zero(variable)) / self.factor(variable)
        return self.reflected(variable.dims, scaled)

    def to_user(self, variable: Variable, values: Values | float) -> Values:
        """The user's values for the model's, which may be one number. It undoes `to_model`."""
        return self.reflected(variable.dims, np.asarray(values)) * self.factor(variable) + self.zero(variable)

    def offset(self, variable: Variable) -> Offset:
        """How far the variable's points lie past the height's, as the model sees them in its mirror."""
        x, y = self.offsets.get(variable.points, Offset())
        return Offset(-x if self.mirrored_axis == "x" else x, -y if self.mirrored_axis == "y" else y)

    def centred(self, variable: Variable, modes: Values, grid: FourierGrid) -> Values:
        """The Fourier modes of a field on the variable's own points, moved to the height's points."""
        offset = self.offset(variable)
        return modes if offset.is_zero else modes * grid.shift(-offset.x, -offset.y)

    def staggered(self, variable: Variable, modes: Values, grid: FourierGrid) -> Values:
        """The Fourier modes of a field on the height's points, moved to the variable's own. It undoes `centred`."""
        offset = self.offset(variable)
        return modes if offset.is_zero else modes * grid.shift(offset.x, offset.y)

    def field_in(self, variable: Variable, rows: Values, grid: FourierGrid) -> Values:
        """The whole way in: from this rank's rows of a user's periodic field, to a field of the model."""
        modes = grid.to_spectral(self.to_model(variable, rows))
        return self.centred(variable, modes, grid)

    def field_out(self, variable: Variable, modes: Values, grid: FourierGrid) -> Values:
        """The whole way back: from a field of the model, to this rank's rows of the user's."""
        rows = grid.to_grid(self.staggered(variable, modes, grid))
        return self.to_user(variable, rows)


def mirror_for(f: float | None, axis: str = "x") -> str | None:
    """The axis to reverse for a flow with this Coriolis parameter, or None if f is positive or not given."""
    return axis if f is not None and f < 0 else None


def frame_of_a_planet(scales: Scales) -> Frame:
    """A sphere's coordinates are in degrees in any units. It needs no mirror, since its f has both signs."""
    return Frame(scales, zeros={"x": 0.0, "y": 0.0})


def frame_attrs(frame: Frame) -> dict[str, float]:
    """The attributes that record the `frame` of data in physical units. Data in model units needs none."""
    if not frame.has_scales:
        return {}
    return {
        "length_scale": frame.scales.length,
        "velocity_scale": frame.scales.speed,
        "depth_scale": frame.scales.depth,
        "x_origin": float(frame.zeros["x"]),
        "y_origin": float(frame.zeros["y"]),
    }
