"""The axes of a user's data: which one a dimension's name means, and the variables in which our files keep them.

Add a new model's names of dimensions here.
"""

import re
from collections.abc import Mapping
from typing import Any

from ..parameters import units
from .variable import GLOBAL_MAP, MAP, Variable

# What ocean and atmosphere models call the dimensions along each axis, in lower case. The first that fits counts.
_AXIS_NAMES = {
    # as x, xq, x_rho, xi_u, cell_x, longitude, nav_lon, easting, west_east, glamt, ni or i_g
    "x": r"n?x([a-z]{0,2}\d?|_.*)|xi(_.*)?|.*_x|(nav_|geo)?lon.*|east.*|west_east.*|glam.|n?i|i_g",
    # as y, yq, y_rho, eta_v, cell_y, latitude, nav_lat, northing, south_north, gphit, nj or j_g
    "y": r"n?y([a-z]{0,2}\d?|_.*)|eta_.*|.*_y|(nav_|geo)?lat.*|north.*|south_north.*|gphi.|n?j|j_g",
    # as t, nt or ocean_time
    "t": r"n?t|.*time.*",
    # as z, zl, z_t, k, k_l, deptht, level, layer or s_rho
    "z": r"n?z([a-z]?\d?|_.*)|k(_[lup]1?)?|depth.*|lev.*|lay.*|s_(rho|w)",
}

# The variables that say where each point lies, for an answer on a grid whose own coordinates do not.
ON_SPHERE = {
    "longitude": {"long_name": "longitude", "standard_name": "longitude", "units": "degrees_east"},
    "latitude": {"long_name": "latitude", "standard_name": "latitude", "units": "degrees_north"},
}
ON_PLANE = {"plane_x": {"long_name": "x", "units": "m"}, "plane_y": {"long_name": "y", "units": "m"}}

# The variables in which a file in model units keeps its input's own x and y, in metres. Those follow from the scales
# only to round-off, and xarray joins two Datasets only where their coordinates are equal.
INPUT_AXES = {
    axis: Variable(f"input_{axis}", (f"input_{axis}",), f"{axis} of the input's points", attrs={"units": "m"})
    for axis in ("x", "y")
}


def axis_named(name: str) -> str | None:
    """Which of x, y, z and t a dimension of this `name` lies along, by the usage of other models. None if unknown."""
    for axis, pattern in _AXIS_NAMES.items():
        if re.fullmatch(pattern, name.lower()):
            return axis
    return None


def plane_axis_attrs(name: str, stated_units: str) -> dict[str, str]:
    """The attributes by which CF knows the axis "x" or "y" of a plane. It has a standard name only for a length."""
    unit = units.parse(stated_units)
    if unit and unit.powers == units.LENGTH:
        return {"axis": name.upper(), "standard_name": f"projection_{name}_coordinate"}
    return {"axis": name.upper()}


def places_on(*, sphere: bool) -> dict[str, dict[str, str]]:
    """The attributes of each variable that says where a point lies, by its name. That for x comes first."""
    return ON_SPHERE if sphere else ON_PLANE


def is_on_sphere(attrs: Mapping[str, Any]) -> bool:
    """Whether these are the attributes of a file or a sweep of ours on the whole sphere."""
    is_ours = "glsg_file" in attrs or str(attrs.get("title")).endswith("of glsg-mpi")  # others may say "sphere" too
    return is_ours and str(attrs.get("geometry")) == "sphere"


def has_layers(attrs: Mapping[str, Any]) -> bool:
    """Whether these are the attributes of a file of ours that has layers."""
    return "glsg_file" in attrs and "gravities" in attrs


def map_dims(attrs: Mapping[str, Any]) -> tuple[str, str]:
    """The dimensions of its fields: that across the rows, and that along them."""
    return GLOBAL_MAP if is_on_sphere(attrs) else MAP
