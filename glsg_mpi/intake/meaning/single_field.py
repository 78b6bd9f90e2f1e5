"""Finds one field that is no part of the flow: the ground, f, a tracer or a target."""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError
from ...parameters.parsing import shown
from ...parameters.reading import Reading
from ...runtime.kernels import Array
from ...storage.netcdf_rules import DEFAULT_FLOAT_FILL
from ..containers.variable import Container, FileVariable, constant
from . import known_names
from .axes import role_of
from .field_index import FieldIndex, Part, VariableInFiles
from .layers import Ends, is_called_interface, layered_fields

SPREAD_ALONG_X = "x_spread"  # the dimension that a line along y is given
LEAST_MARK = 8e19  # a value above this may be a model's mark for land, such as 1e20

_FLOW_NAMES = (
    *known_names.THICKNESSES,
    *known_names.DISPLACEMENTS,
    *known_names.FALLBACK_DISPLACEMENTS,
    *known_names.USUAL_VELOCITIES.u,
    *known_names.USUAL_VELOCITIES.v,
    *known_names.POTENTIAL_VORTICITIES,
)


@dataclass(frozen=True)
class SingleFieldReading(Reading):
    """Asks for one field that is no height: `h_var`, or the first of `usual`, or else the only one."""

    usual: str = ""  # lower-case names, with spaces between them
    unit: float | None = None  # for a field that may have any size, as a tracer may: it is read as multiples of this
    for_the_sphere: bool = False
    in_layers: int = 0  # how many it may have
    under_layers: bool = False  # for the ground of a job in layers, which the lowest of its interfaces may stand for

    @property
    def layer_count(self) -> int:
        return self.in_layers

    @property
    def is_on_sphere(self) -> bool:
        return self.for_the_sphere


@dataclass(frozen=True, eq=False)
class _OfAnySize(FileVariable):
    """A variable that is read as multiples of `unit`, and in which a value is not missing just because it is huge."""

    unit: float = 1.0

    def decoded(self, raw: Array) -> Array:
        values = self.unpacked(raw)
        is_huge = np.isfinite(values) & (np.abs(values) > LEAST_MARK) & (values != DEFAULT_FLOAT_FILL)
        return np.where(is_huge, values, super().decoded(raw)) / self.unit

    def noise(self, values: Array) -> float:
        return super().noise(values * self.unit) / self.unit


def find_single_field(index: FieldIndex, wanted: SingleFieldReading) -> VariableInFiles:
    """The field that is `wanted`. If the files have it as a line, it is spread over the plane and added to `index`."""
    field = _look_up(index, wanted)
    if wanted.under_layers and is_called_interface(field.variable):
        field = field.changed(_lowest_level)
    unit = wanted.unit
    if unit is None:
        return field
    return field.changed(lambda part: _OfAnySize(**vars(part.variable), unit=unit))


def _look_up(index: FieldIndex, wanted: SingleFieldReading) -> VariableInFiles:
    usual_names = wanted.usual.split()
    _add_lines(index, f"{wanted.usual} {wanted.h_var or ''}".lower().split())
    if wanted.h_var:
        return index.asked_for(wanted.h_var)[0]
    for name in usual_names:
        fields = index.named((name,))
        if fields:
            return fields[0]
    interfaces = [field for field in layered_fields(index) if is_called_interface(field.variable)]
    if interfaces and (wanted.under_layers or (wanted.in_layers and not wanted.unit)):
        return interfaces[0]

    # A file's only field will do under any name, but a part of a flow is never the ground or f.
    is_for_terrain = wanted.usual.startswith(("b ", "f "))
    if len(index.fields) != 1 or (is_for_terrain and index.named(_FLOW_NAMES)):
        expected = " or ".join(usual_names[:2])
        raise InputError(f"there is no {expected} among {shown(list(index.fields))}. Name one, as in FILE:VARIABLE.")
    return next(iter(index.fields.values()))


def _lowest_level(part: Part) -> FileVariable:
    """The lowest of the interfaces, which says whether it is a height or a depth."""
    ends = Ends.of(part)
    if ends is None:
        return part.variable
    lowest = ends.last if ends.last_is_lowest else ends.first
    return replace(lowest, attrs={**lowest.attrs, "positive": "down" if ends.sense == -1 else "up"})


def _add_lines(index: FieldIndex, names: list[str]) -> None:
    """Add the one-dimensional variables of these names to the fields, since f(y) is often saved as a line."""
    for container in index.containers:
        for variable in container.variables.values():
            if len(variable.shape) == 1 and variable.is_real and variable.short_name.lower() in names:
                part = Part(container, _spread(container, variable))
                index.fields.setdefault(variable.name, VariableInFiles([part]))


def _spread(container: Container, line: FileVariable) -> FileVariable:
    """A square field from a line. It is a function of y alone, unless the line's dimension says that it is x."""
    size = line.shape[0]
    dim = line.dims[0]
    values = _OfAnySize(**vars(line)).read()  # whether a huge value is missing is decided when the square is read
    equal_rows = np.broadcast_to(values, (size, size))
    attrs = {key: line.text(key) for key in ("units", "standard_name", "long_name", "positive")}
    if role_of(container, dim) == "x":
        return constant(line.name, line.file, equal_rows, ("y_spread", dim), attrs)
    return constant(line.name, line.file, equal_rows.T, (dim, SPREAD_ALONG_X), attrs)
