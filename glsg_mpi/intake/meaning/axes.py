"""Which axes of a variable are x, y and time, and where their coordinates are."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from cf_xarray.criteria import coordinate_criteria

from ...errors import InputError
from ...parameters.config import MAX_N, Reading
from ...parameters.parsing import axis_named
from ...runtime.kernels import Array
from ..containers.variable import Container, FileVariable
from . import units

_CF_AXES = {"X": "x", "Y": "y", "T": "t", "Z": "z", "longitude": "x", "latitude": "y"}
_TIMES = ("time", "t", "sim_time", "ocean_time", "time_counter")
_TAGGED = r"(x|y|lon|lat|glam|gphi)_?([uv])|.*_([uv])"  # a coordinate of one velocity alone


def cf_axis(item: FileVariable) -> str | None:
    """The axis that a coordinate's attributes give it."""
    for axis, role in _CF_AXES.items():
        if any(item.text(key).lower() in map(str.lower, texts) for key, texts in coordinate_criteria[axis].items()):
            return role
    return "t" if " since " in item.text("units") else None


def role_of(container: Container, dim: str | None) -> str | None:
    if dim is None:
        return None
    return (dim in container.variables and cf_axis(container.variables[dim])) or axis_named(dim.rsplit("/", 1)[-1])


def _mesh_axis(mesh: FileVariable) -> int:
    """The axis along which a two-dimensional coordinate changes."""
    corner = mesh.read((slice(0, 2), slice(0, 2)))
    return int(abs(corner[0, 1] - corner[0, 0]) >= abs(corner[1, 0] - corner[0, 0]))


def _x_comes_first(container: Container, field: FileVariable, plane: list[int], options: Reading) -> bool:
    roles = [role_of(container, field.dims[i]) for i in plane]
    if options.axes:
        return options.axes == "xy"
    if "x" in roles or "y" in roles:
        return roles[0] == "x" or roles[1] == "y"
    x, sizes = next(iter(container.near(field, "x")), None), tuple(field.shape[i] for i in plane)
    if x and len(x.dims) == 1 and x.dims[0] in [field.dims[i] for i in plane if field.dims[i]]:
        return x.dims[0] == field.dims[plane[0]]
    if x and x.shape == sizes:
        return _mesh_axis(x) == 0
    y = next(iter(container.near(field, "y")), None)
    told = abs(sizes[0] - sizes[1]) > 1 or (y and y.shape == sizes[1:] != sizes[:1])  # one more may be an end point
    return bool(x and (x.shape == (sizes[0], 1) or (x.shape == sizes[:1] and told)))


def time_axis(container: Container, field: FileVariable) -> int | None:
    roles = [role_of(container, dim) for dim in field.dims]
    long = [i for i, size in enumerate(field.shape) if size != 1]
    if "t" in roles or len(long) != 3:
        return roles.index("t") if "t" in roles else None
    times = container.near(field, *_TIMES)
    if named := [i for i in long for time in times if time.dims == (field.dims[i],) and field.dims[i]]:
        return named[0]
    last = times and times[0].shape == (field.shape[long[2]],) != (field.shape[long[0]],)
    time = long[2] if last else long[0]
    return time if field.dims[time] is None or re.search(r"dim_?\d", str(field.dims[time])) else None


def other_axes(container: Container, field: FileVariable) -> list[int]:
    """Those longer than one that are not x, y or time, as far as their names and places tell."""
    time = time_axis(container, field)
    long = [i for i, size in enumerate(field.shape) if size != 1 and i != time]
    unknown = [i for i in long if role_of(container, field.dims[i]) not in ("x", "y")]
    return sorted(unknown, key=lambda i: role_of(container, field.dims[i]) != "z")[: max(0, len(long) - 2)]


def find_axes(
    container: Container, field: FileVariable, options: Reading, like: "OrientedVariable | None" = None
) -> "OrientedVariable":
    """Unnamed axes are ordered as in `like`."""
    time = time_axis(container, field)
    if others := other_axes(container, field):
        names = " and ".join(f"{field.shape[i]} along {field.dim_name(i)}" for i in others)
        raise InputError(
            f"{field.name} has {names}, and must be one layer on x and y, with or without time. "
            f"Choose one by its index, as in --select {field.dim_name(others[-1])}=0."
        )
    plane = [i for i, size in enumerate(field.shape) if size != 1 and i != time]
    if vertical := [field.dim_name(i) for i in plane if role_of(container, field.dims[i]) == "z" and not options.axes]:
        raise InputError(f"{field.name} lies along {vertical[0]}, which seems vertical. If it is not, give --axes.")
    if len(plane) != 2 or 0 in field.shape:
        raise InputError(f"{field.name} has the shape {field.shape}. It must be one layer on x and y.")
    if max(field.shape[i] for i in plane) > 2 * MAX_N:
        raise InputError(f"{field.name} has the shape {field.shape}; x and y need 4 to {MAX_N} points.")
    if like and not any(role_of(container, field.dims[i]) in ("x", "y") for i in plane):
        theirs = like.order
        transposed = theirs["x"] < theirs["y"]
        if field.dims[plane[0]] and field.dims[plane[0]] == like.item.dims[max(theirs["x"], theirs["y"])]:
            transposed = not transposed
    else:
        transposed = _x_comes_first(container, field, plane, options)
    y, x = plane[::-1] if transposed else plane
    return OrientedVariable(container, field, {"y": y, "x": x} | ({} if time is None else {"t": time}))


@dataclass(frozen=True, eq=False)
class Coordinate:
    values: Array
    source: FileVariable
    is_curved: bool = False  # then the values only count the points

    @cached_property
    def kind(self) -> str:
        """Of x or y: length, bare (no units), index (0, 1, 2, …), degrees, or other (unknown units)."""
        stated, unit = self.source.text("units"), units.parse(self.source.text("units"))
        if unit and unit.powers == units.LENGTH:
            return "length"
        angular = re.match(r"(nav_|geo)?(lon|lat)|glam|gphi", self.source.short_name.lower())
        if stated.lower().startswith("deg") or (angular and not units.is_stated(stated)):
            return "degrees"
        if units.is_stated(stated):
            return "other"
        return "index" if abs(self.values[-1] - self.values[0]) == self.values.size - 1 else "bare"

    @property
    def metres(self) -> float:
        """In one of its units."""
        return units.to_si(self.source.name, self.source.text("units")) if self.kind == "length" else 1.0

    @cached_property
    def step(self) -> float:
        """The signed, even spacing of x or y."""
        values, source = self.values, self.source
        step = float(values[-1] - values[0]) / (values.size - 1)
        deviation = np.abs(values - np.linspace(values[0], values[-1], values.size)).max()
        rounded = self.kind == "degrees" and abs(step) > 0.04 and np.allclose(values, values.round(2), 0, 1e-4)
        if not step or not deviation <= 1e-2 * abs(step) + source.noise(values) + 0.01 * rounded:
            sphere = ", and is a longitude or latitude" * (self.kind == "degrees")
            raise InputError(f"{source.name} has uneven spacing{sphere}; interpolate the fields to an even grid first.")
        return step


def _unwrapped(values: Array, source: FileVariable, axis: str) -> Array:
    """Longitudes, without the jump where they cross a seam."""
    is_longitude = axis == "x" and values.size > 1 and Coordinate(values, source).kind == "degrees"
    return np.unwrap(values, period=360) if is_longitude and np.ptp(np.diff(values)) > 300 else values


@dataclass(frozen=True, eq=False)
class OrientedVariable:
    """A variable, and which of its axes are y, x and, if it has one, t."""

    container: Container
    item: FileVariable
    order: dict[str, int]

    def size(self, axis: str) -> int:
        return self.item.shape[self.order[axis]] if axis in self.order else 1

    def dim(self, axis: str) -> str | None:
        return self.item.dims[self.order[axis]]

    def _line(self, source: FileVariable, axis: str) -> Coordinate | None:
        """The coordinate that `source` gives, unless it is of another size or holds nothing."""
        if len(source.shape) == 2 and min(source.shape) > 1:
            across = 1 - _mesh_axis(source)
            values, last = (source.narrowed(across, i).read().ravel() for i in (0, source.shape[across] - 1))
            values, last = (_unwrapped(line, source, axis) for line in (values, last))
            if values.size == self.size(axis) and np.abs(last - values).max() > 0.02 * np.ptp(values) / values.size:
                raise InputError(
                    f"{source.name} changes along both axes, so the grid is curvilinear or rotated. Regrid it."
                )
        else:
            values = source.read().ravel() if source.size == self.size(axis) else np.empty(0)
            values = _unwrapped(values, source, axis)
        usable = values.size == self.size(axis) and np.isfinite(values).any() and np.nanmin(values) < np.nanmax(values)
        return Coordinate(values, source) if usable else None

    def _candidates(self, axis: str, role: str) -> list[FileVariable]:
        """The axis's own coordinate, then others on the same dimensions, the variable's own first."""
        container, item, dim = self.container, self.item, self.dim(axis)
        listed, found = item.text("coordinates").split(), []
        for other in container.variables.values():
            name = other.short_name.lower()
            tag = next(filter(None, tagged.groups()[1:])) if (tagged := re.fullmatch(_TAGGED, name)) else None
            named = set(other.dims) - {None}
            fits = dim in named and "t" not in [role_of(container, d) for d in named] if named else tag == role
            if other.is_real and fits and len(other.shape) <= 2 and tag in (None, role) and other.name != dim:
                usual = re.fullmatch(r"[xy](c|g|_?[tuvh]|_rho)?|(nav_|geo)?(lon|lat).*|glam.|gphi.", name)
                if (cf_axis(other) or (usual and axis_named(name))) == axis:
                    found.append(((tag != role, other.short_name not in listed), other))
        own = [container.variables[dim]] if dim in container.variables and container.variables[dim].is_real else []
        loose = [] if own else container.near(item, axis, "lon" if axis == "x" else "lat")[:1]
        return own + [other for _, other in sorted(found, key=lambda pair: pair[0])] + loose

    def coordinate(self, axis: str, role: str) -> Coordinate | None:
        """The most telling one: lengths before bare numbers, and those before indices."""
        ranks, found = ("length", "bare", "degrees", "other", "index"), list[Coordinate]()
        for source in self._candidates(axis, role):
            try:
                line = self._line(source, axis)
            except InputError:
                if found and found[0].kind != "index":  # as with the longitudes that go with a map projection
                    continue
                if not re.match("deg", source.text("units")):
                    raise
                edge = source.narrowed(1 - _mesh_axis(source), 0).read().ravel()
                line = Coordinate(np.linspace(edge[0], edge[-1] + 1e-6, edge.size), source, is_curved=True)
            found += [line] if line else []
            if line and line.kind == "length":
                break
        return min(found, key=lambda line: ranks.index(line.kind), default=None)

    @cached_property
    def times(self) -> Coordinate | None:
        own = self.container.variables.get(self.dim("t") or "") if "t" in self.order else None
        for source in [own] if own else self.container.near(self.item, *_TIMES):
            if source.is_real and source.size == self.size("t"):
                if source.text("units").startswith("nanoseconds since"):  # xarray writes them, and cftime knows none
                    stated = re.sub(r"(\.\d{6})\d+", r"\1", source.text("units").removeprefix("nano"))
                    return Coordinate(
                        source.read().ravel() / 1e9, replace(source, attrs={**source.attrs, "units": stated})
                    )
                return Coordinate(source.read().ravel(), source)
        return None

    def read(self, record: int, rows: slice, columns: slice) -> Array:
        """A block [y, x], in the file's order."""
        block, order = [slice(0, 1)] * len(self.item.shape), self.order
        block[order["y"]], block[order["x"]] = rows, columns
        if "t" in order:
            block[order["t"]] = slice(record, record + 1)
        values = np.moveaxis(self.item.read(tuple(block)), (order["y"], order["x"]), (-2, -1))
        return values.reshape(values.shape[-2:])
