"""Finds the height, the velocities, their axes and their coordinates in a user's file."""

import re
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..parameters.config import MAX_N, Reading
from ..parameters.parsing import shown, suggestion
from ..runtime.kernels import Array
from .containers import Container, Stored

DISPLACEMENTS = ("eta", "etan", "η", "ssh", "sla", "zos", "adt")
_NAMES = {
    "h": ("h", "height", "thickness", *DISPLACEMENTS),
    "u": ("u", "ux", "uo", "uvel", "ucomp"),
    "v": ("v", "uy", "vo", "vvel", "vcomp"),
}
_OWN_PREFIXES = ("sw_", "transformed_", "balanced_")
_AXIS_NAMES = {
    "x": r"n?x([a-z]?\d?|_.*)|xi(_.*)?|.*_x|lon.*|east.*",
    "y": r"n?y([a-z]?\d?|_.*)|eta_.*|.*_y|lat.*|north.*",
    "t": r"n?t|.*time.*",
}


def _guess(container: Container, role: str, options: Reading) -> Stored | None:
    fields = [item for item in container.variables.values() if len(item.shape) >= 2]
    wanted, names = getattr(options, f"{role}_var"), [item.name for item in fields]
    if wanted:
        found = [item for item in fields if wanted.lstrip("/") in (item.name, item.short_name)]
        if not found:
            raise InputError(f"there is no field {shown(wanted)}.{suggestion(wanted, names)}")
    else:
        found = [item for item in fields if item.short_name.lower() in _NAMES[role]]
        # Of our own files: the side that the height was taken from, or else the first whole one.
        sides = [side for side in _OWN_PREFIXES if all(side + name in names for name in "huv")]
        chosen = [side for side in sides if options.h_var in (None, side + "h")]
        if not found and chosen:
            found = [container.variables[chosen[0] + role]]
    if len(found) > 1:
        raise InputError(f"{role} could be {' or '.join(item.name for item in found)}; choose with --{role}-var.")
    if not found and role == "h":
        raise InputError(f"no height was found among {shown(names)}; name it with --h-var.")
    if found and found[0].dtype.kind not in "fiu":
        raise InputError(f"{found[0].name} does not hold real numbers, but {found[0].dtype}.")
    return found[0] if found else None


def find_variables(container: Container, options: Reading) -> dict[str, Stored]:
    """h alone, or h, u and v."""
    found = {role: item for role in "huv" if (item := _guess(container, role, options))}
    if len(found) == 2:
        absent = "v" if "u" in found else "u"
        raise InputError(f"one velocity was found, but no {absent}; name it with --{absent}-var.")
    if len({item.name for item in found.values()}) < len(found):
        raise InputError("h, u and v must be three different variables.")
    return found


def _role(container: Container, dim: str | None) -> str | None:
    if dim is None:
        return None
    if dim in container.variables and (axis := container.variables[dim].text("axis").lower()):
        return axis
    name = dim.rsplit("/", 1)[-1].lower()
    return next((role for role, pattern in _AXIS_NAMES.items() if re.fullmatch(pattern, name)), None)


def _loose(container: Container, field: Stored, *names: str) -> Stored | None:
    """A variable of one of these names, in the field's group or else anywhere."""
    found = [item for item in container.variables.values() if item.short_name.lower() in names]
    group = field.name.removesuffix(field.short_name)
    found = [item for item in found if item.name == group + item.short_name] or found
    return found[0] if found and found[0].dtype.kind in "fiu" else None


def _mesh_axis(mesh: Stored) -> int:
    """The axis along which a two-dimensional coordinate changes."""
    corner = mesh.read((slice(0, 2), slice(0, 2)))
    return int(abs(corner[0, 1] - corner[0, 0]) >= abs(corner[1, 0] - corner[0, 0]))


def _x_comes_first(container: Container, field: Stored, plane: list[int], options: Reading) -> bool:
    roles = [_role(container, field.dims[i]) for i in plane]
    if options.axes:
        return options.axes == "xy"
    if "x" in roles or "y" in roles:
        return roles[0] == "x" or roles[1] == "y"
    x, sizes = _loose(container, field, "x"), tuple(field.shape[i] for i in plane)
    if x and len(x.dims) == 1 and x.dims[0] in [field.dims[i] for i in plane if field.dims[i]]:
        return x.dims[0] == field.dims[plane[0]]
    if x and x.shape == sizes:
        return _mesh_axis(x) == 0
    return bool(x and x.shape == sizes[:1] and abs(sizes[0] - sizes[1]) > 1)


def find_axes(container: Container, field: Stored, options: Reading, like: Stored | None = None) -> dict[str, int]:
    """Which axes of `field` are y, x and, if it has one, t. Unnamed ones are ordered as in `like`."""
    roles = [_role(container, dim) for dim in field.dims]
    long = [i for i, size in enumerate(field.shape) if size != 1]
    time = roles.index("t") if "t" in roles else None
    if time is None and len(long) == 3:
        times = _loose(container, field, "time", "t")
        last = times and times.shape == (field.shape[long[2]],) != (field.shape[long[0]],)
        time = long[2] if last else long[0]
        time = time if field.dims[time] is None or "dim" in str(field.dims[time]) else None
    plane = [i for i in long if i != time]
    if len(plane) != 2 or 0 in field.shape:
        raise InputError(
            f"{field.name} has the shape {field.shape}. It must be one layer on x and y, with or without time."
        )
    if not all(4 <= field.shape[i] <= MAX_N + 1 for i in plane):
        raise InputError(f"{field.name} has the shape {field.shape}; x and y need 4 to {MAX_N} points.")
    if like and not any(roles[i] in ("x", "y") for i in plane):
        theirs = find_axes(container, like, options)
        transposed = theirs["x"] < theirs["y"]
        if field.dims[plane[0]] and field.dims[plane[0]] == like.dims[max(theirs["x"], theirs["y"])]:
            transposed = not transposed
    else:
        transposed = _x_comes_first(container, field, plane, options)
    y, x = plane[::-1] if transposed else plane
    return {"y": y, "x": x} | ({} if time is None else {"t": time})


@dataclass(frozen=True)
class Coordinate:
    values: Array
    source: Stored


def find_coordinate(container: Container, field: Stored, axes: dict[str, int], role: str) -> Coordinate | None:
    size, dim = field.shape[axes[role]], field.dims[axes[role]]
    names = ("time", "t") if role == "t" else (role, "lon" if role == "x" else "lat")
    source = container.variables.get(dim or "") or _loose(container, field, *names)
    if source is None or source.dtype.kind not in "fiu":
        return None
    if role != "t" and len(source.shape) == 2 and min(source.shape) > 1:
        along_rows = _mesh_axis(source)
        values = source.read((slice(0, 1), slice(None)) if along_rows else (slice(None), slice(0, 1)))
    else:
        values = source.read() if np.prod(source.shape) <= max(size, MAX_N + 1) else np.empty(0)
    return Coordinate(values.ravel(), source) if values.size == size else None


def spacing(coordinate: Coordinate) -> float:
    """The signed, even spacing of a coordinate of space."""
    values, source = coordinate.values, coordinate.source
    if source.text("units").lower().startswith("deg") or source.short_name.lower().startswith(("lon", "lat")):
        raise InputError(f"{source.name} is a longitude or latitude; the box must be a periodic plane, in metres.")
    step = float(values[-1] - values[0]) / (values.size - 1)
    deviation = np.abs(values - np.linspace(values[0], values[-1], values.size)).max()
    if not step or not deviation <= 1e-2 * abs(step) + source.noise(values):
        raise InputError(f"{source.name} has uneven spacing; interpolate the fields to an even grid first.")
    return step
