"""How our files record the frame between a user's physical units and the model's, and their conversion by it.

A `Conversion` takes the variables of a file in model units to SI units and to the user's frame, by the table of
variables.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..parameters.dimensions import TIME, Scales
from ..runtime.kernels import Array
from ..variables.axes import INPUT_AXES, is_on_sphere, plane_axis_attrs
from ..variables.flow import WORDS_ON_THE_SPHERE
from ..variables.frame import Frame, mirror_for
from ..variables.run_file import RUN, TIME_BOUNDS, tracer_units_attr
from ..variables.variable import Variable, VariableTable
from .entries import entry_for
from .safe.hdf5 import Entry

# A run that started from physical units has all of these.
SCALE_ATTRS = ("length_scale", "velocity_scale", "depth_scale", "x_origin", "y_origin")

# The attributes that hold f and g in each kind of file that is in model units. In a balance file, the plain names would
# say that it is in its input's units.
CONSTANT_ATTRS = {
    "run": {"f": "f", "g": "g"},
    "flow": {"f": "f", "g": "g"},
    "balance": {"f": "source_f", "g": "source_g"},
}

_AXES = ("x", "y", "time")  # which a balance file takes over from its run
_SAME_PLACE = 0.05  # cells; a file's coordinates may be rounded


def frame_entries(frame: Frame) -> list[Entry]:
    """The variables that complete `frame_attrs`, for a file that is in model units."""
    return [entry_for(INPUT_AXES[axis], values) for axis, values in frame.points.items()]


def stored_constants(attrs: Mapping[str, Any]) -> dict[str, float] | None:
    """f and g, if these are the attributes of a file of ours that is in model units and has scales."""
    names = CONSTANT_ATTRS.get(str(attrs.get("glsg_file")), {})
    if is_on_sphere(attrs) and isinstance(attrs.get("omega"), int | float):
        attrs = {**attrs, "f": 2 * abs(attrs["omega"])}  # at a pole
    needed = (*SCALE_ATTRS, "eps", "k0", *names.values())
    if not names or not all(isinstance(attrs.get(name), int | float) for name in needed):
        return None
    return {constant: attrs[name] for constant, name in names.items()}


def stored_frame(attrs: Mapping[str, Any], variables: Mapping[str, Array] | None = None) -> Frame | None:
    """The frame from such a file's values to SI units, and else None. Its `variables` may have the INPUT_AXES."""
    constants = stored_constants(attrs)
    if constants is None:
        return None
    scales = Scales(
        length=attrs["length_scale"],
        speed=attrs["velocity_scale"],
        depth=attrs["depth_scale"],
        coriolis=abs(constants["f"]) or attrs["velocity_scale"] / (attrs["eps"] * attrs["length_scale"]),  # U = εfL
        k0=attrs["k0"],
    )
    zeros = {"x": attrs["x_origin"], "y": attrs["y_origin"]}
    variables = variables or {}
    points = {axis: variables[stored.name] for axis, stored in INPUT_AXES.items() if stored.name in variables}
    return Frame(scales, mirror_for(constants["f"]), zeros=zeros, points=points)


class Conversion:
    """For one file. It changes the values of each variable, and leaves it to the caller to reverse the axis x."""

    def __init__(self, frame: Frame, attrs: Mapping[str, Any], table: VariableTable) -> None:
        self.frame = frame
        self._attrs = attrs
        self._table = table

    @classmethod
    def of(
        cls, attrs: Mapping[str, Any], table: VariableTable, variables: Mapping[str, Array], x_units: str
    ) -> "Conversion | None":
        """That of the file with these `attrs` and small `variables`, or None if it has no scales."""
        frame = stored_frame(attrs, variables)
        if frame is None:
            return None
        if x_units != "1":  # it was saved from a physical Dataset, and so is out of the mirror already
            frame = replace(frame, mirrored_axis=None)
        return cls(frame, attrs, table)

    @property
    def reverses_x(self) -> bool:
        return self.frame.mirrored_axis == "x"

    def variable(self, name: str, stored_units: str) -> Variable | None:
        """The declaration of a variable that needs converting. One that has units already needs none."""
        variable = RUN[name] if name in _AXES else self._table.get(name)
        if variable is None or stored_units != "1":
            return None
        return variable if self.frame.factor(variable) != 1 or self._units(variable) != "1" else None

    def values(self, variable: Variable, stored: Array) -> Array:
        """Some or all of a variable's values, in the order in which they are stored."""
        values: Array = stored * self.frame.factor(variable) + self.frame.zero(variable)
        if variable.name in self.frame.points:
            return _snapped(values, self.frame.points[variable.name])
        if variable.name == "probe_x" and "x" in self.frame.points:
            return self._within_the_box(values)
        return values

    def _within_the_box(self, x: Array) -> Array:
        """In the mirror, the model's box begins one cell before the user's."""
        width = self.frame.scales.box_width
        lies_before = x < self.frame.points["x"][0] - 1e-9 * width
        return np.where(lies_before, x + width, x)

    def attrs(self, variable: Variable, stored: Mapping[str, Any]) -> dict[str, Any]:
        """A variable's attributes in SI units, from those that are stored."""
        units = self._units(variable)
        if variable.name in ("x", "y"):
            return {"long_name": variable.name, "units": units, **plane_axis_attrs(variable.name, units)}
        long_name = str(stored.get("long_name", ""))
        for unit_note in (variable.unit_note, WORDS_ON_THE_SPHERE.get(variable.unit_note)):
            long_name = long_name.removesuffix(f", {unit_note}")
        is_clock = variable is TIME_BOUNDS or (variable.dimension == TIME and variable.dims == (variable.name,))
        return {**stored, "long_name": "time" if is_clock else long_name, "units": units}

    def _units(self, variable: Variable) -> str:
        si_units = variable.dimension.si_units
        power = variable.dimension.tracer
        of_tracer = self._attrs.get(tracer_units_attr(variable.tracer)) if variable.tracer is not None else None
        if not of_tracer:
            return si_units
        if si_units == "1":
            return str(of_tracer)
        return f"{si_units} ({of_tracer})" if power == 1 else f"{si_units} ({of_tracer})^{power}"

    def file_attrs(self, stored: Mapping[Any, Any]) -> dict[Any, Any]:
        """The file's own attributes once it is converted. A balance file is then like one of data in SI units."""
        plain_names = {name: constant for constant, name in CONSTANT_ATTRS[self._attrs["glsg_file"]].items()}
        return {plain_names.get(name, name): value for name, value in stored.items()}


def _snapped(positions: Array, points: Array) -> Array:
    """The values among the rising `points` that are all but equal to the `positions`, if each has one."""
    step = (points[-1] - points[0]) / (len(points) - 1)
    nearest = points[np.clip(np.rint((positions - points[0]) / step).astype(int), 0, len(points) - 1)]
    on_points = np.abs(nearest - positions) < _SAME_PLACE * step
    return nearest if on_points.all() else positions
