"""From the x and y of a map projection to longitude and latitude, by the variable that `grid_mapping` names."""

import math
import re
from typing import Any

import numpy as np

from ...errors import InputError, on_one_line
from ...parameters import units
from ...runtime.kernels import Array
from ..containers.variable import Container, FileVariable

_PROJ_STRINGS = ("proj4_string", "proj4", "proj4text", "proj4_params")  # attributes that CF lacks, and files have
_WKT = ("crs_wkt", "spatial_ref")
_ROTATED_POLE = r"rotated_lat|ob_tran|Pole rotation"  # as CF, PROJ and WKT call it
_CONES = ("albers_conical_equal_area", "lambert_conformal_conic")
_CENTRAL_LONGITUDES = (
    "longitude_of_projection_origin",
    "longitude_of_central_meridian",
    "straight_vertical_longitude_from_pole",
)


def grid_mapping_of(field: FileVariable, containers: list[Container]) -> FileVariable | None:
    """The variable that describes the projection of `field`."""
    name = field.text("grid_mapping").split(":")[0].strip().lower()  # CF also allows "crs: x y"
    for container in containers:
        for variable in container.variables.values():
            if name and variable.short_name.lower() == name:
                return variable
    return None


def is_unprojected(mapping: FileVariable) -> bool:
    """Whether it says that x and y are plain longitude and latitude."""
    return mapping.text("grid_mapping_name") == "latitude_longitude"


def degrees_in(angle_units: str) -> float:
    """The degrees in one of these units."""
    return math.degrees(1) if angle_units.lower().startswith("rad") else 1.0


def is_rotated_pole(mapping: FileVariable) -> bool:
    """Whether it says that x and y are a longitude and a latitude about a pole of its own."""
    return any(re.search(_ROTATED_POLE, mapping.text(key)) for key in ("grid_mapping_name", *_WKT, *_PROJ_STRINGS))


class Projection:
    """The projection that `mapping` describes, for coordinates in the units of the variables `x` and `y`."""

    def __init__(self, mapping: FileVariable, x: FileVariable, y: FileVariable) -> None:
        import pyproj  # only now, since few maps need it

        self.name = mapping.text("grid_mapping_name").replace("_", " ") or mapping.name
        metres = [_metres_in(coordinate, mapping) for coordinate in (x, y)]
        try:
            crs = _horizontal_crs(mapping, metres)
            unprojected = crs.source_crs if crs.is_derived else crs.geodetic_crs
            self._transformer = pyproj.Transformer.from_crs(crs, unprojected, always_xy=True)
        except (pyproj.exceptions.ProjError, KeyError, ValueError, TypeError) as error:
            raise InputError(
                f"its grid_mapping, {mapping.name}, describes no projection that is known ({on_one_line(error)}). "
                "Add a file with the longitude and the latitude of each point."
            ) from error

        # A CRS has units of its own, such as feet and grads, and may count its longitudes from Paris.
        if crs.is_projected:
            self._factors = [each / crs.axis_info[0].unit_conversion_factor if each else 1.0 for each in metres]
        else:
            self._factors = [degrees_in(coordinate.text("units")) for coordinate in (x, y)]
        self._degrees_a_unit = math.degrees(unprojected.axis_info[0].unit_conversion_factor)
        meridian = unprojected.prime_meridian
        self._prime_meridian = math.degrees(meridian.longitude * meridian.unit_conversion_factor)

    def to_degrees(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The longitude from Greenwich, and the latitude. They are NaN for a point that is not on the Earth."""
        x_factor, y_factor = self._factors
        angles = self._degrees_a_unit * np.array(self._transformer.transform(x_factor * x, y_factor * y))
        longitude, latitude = np.where(np.isfinite(angles).all(axis=0), angles, np.nan)
        return longitude + self._prime_meridian, latitude


def _metres_in(coordinate: FileVariable, mapping: FileVariable) -> float | None:
    """The metres of the projection's plane in one unit of x or y, or None if the file does not say."""
    if coordinate.text("units").lower().startswith("rad"):  # a satellite's angles of view
        return mapping.number("perspective_point_height", 1.0)
    unit = units.parse(coordinate.text("units"))
    return unit.factor if unit and unit.powers == units.LENGTH else None


def _horizontal_crs(mapping: FileVariable, metres: list[float | None]) -> Any:
    """pyproj's CRS, without a vertical part, and without a shift to another datum, which is a few hundred metres."""
    import pyproj

    text = next(filter(None, map(mapping.text, _WKT)), None)
    if not text and "grid_mapping_name" not in mapping.attrs:
        text = next(filter(None, map(mapping.text, _PROJ_STRINGS)), None)
    crs: Any = pyproj.CRS(text) if text else pyproj.CRS.from_cf(_for_pyproj(mapping, metres))
    while crs.is_compound or crs.is_bound:
        crs = crs.sub_crs_list[0] if crs.is_compound else crs.source_crs
    if not text and mapping.text("grid_mapping_name") == "oblique_mercator":
        # CF refers to PROJ, whose y points north at the centre. pyproj turns the plane, by its version's own angle.
        description = crs.to_json_dict()
        for parameter in description["conversion"]["parameters"]:
            if parameter["name"] == "Angle from Rectified to Skew Grid":
                parameter["value"] = mapping.number("azimuth_of_central_line")
        return pyproj.CRS.from_json_dict(description)
    return crs


def _for_pyproj(mapping: FileVariable, metres: list[float | None]) -> dict[str, Any]:
    """CF's attributes, spelled so that pyproj reads them as CF means them."""
    attrs = dict(mapping.attrs)
    attrs.pop("geopotential_datum_name", None)  # which moves no point, and which PROJ may not know
    for name, metres_a_unit in zip(("false_easting", "false_northing"), metres, strict=True):
        attrs[name] = mapping.number(name) * (metres_a_unit or 1.0)  # CF has these in the units of x and y

    # pyproj knows one name for each projection's longitude, and mostly takes 0 if the file has another.
    longitudes = [attrs[name] for name in _CENTRAL_LONGITUDES if name in attrs]
    if longitudes:
        attrs = dict.fromkeys(_CENTRAL_LONGITUDES, longitudes[0]) | attrs

    kind = mapping.text("grid_mapping_name")
    parallel = attrs.get("standard_parallel", [])
    if np.size(parallel) == 1 and "," not in str(parallel):
        parallel = mapping.number("standard_parallel")
        origin = mapping.number("latitude_of_projection_origin", parallel)
        if kind in _CONES:  # with one parallel, pyproj takes the equator for Albers' second, and drops Lambert's origin
            attrs.update(standard_parallel=(parallel, parallel), latitude_of_projection_origin=origin)
        elif kind == "polar_stereographic":  # pyproj would take the pole from the parallel's sign
            attrs["standard_parallel"] = math.copysign(parallel, origin)
    return attrs
