"""From the x and y of a map projection to longitude and latitude, by the variable that `grid_mapping` names."""

import numpy as np

from ...errors import InputError, on_one_line
from ...parameters import units
from ...runtime.kernels import Array
from ..containers.variable import Container, FileVariable

_PROJ_STRINGS = ("proj4_string", "proj4", "proj4text", "proj4_params")  # attributes that CF lacks, and files have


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


class Projection:
    """The projection that `mapping` describes, for coordinates in the units of the variable `x`."""

    def __init__(self, mapping: FileVariable, x: FileVariable) -> None:
        import pyproj  # only now, since few maps need it

        self.name = mapping.text("grid_mapping_name").replace("_", " ") or mapping.name
        unit = units.parse(x.text("units"))
        metres = unit.factor if unit and unit.powers == units.LENGTH else None
        if x.text("units").lower().startswith("rad"):  # a satellite's angles of view
            metres = mapping.number("perspective_point_height", 1.0)

        attrs = dict(mapping.attrs)
        for name in ("false_easting", "false_northing"):  # CF has these in the units of x, and pyproj in metres
            attrs[name] = mapping.number(name) * (metres or 1.0)
        proj_string = next(filter(None, map(mapping.text, _PROJ_STRINGS)), None)
        try:
            is_cf = {"grid_mapping_name", "crs_wkt", "spatial_ref"} & attrs.keys()
            crs = pyproj.CRS.from_cf(attrs) if is_cf or not proj_string else pyproj.CRS.from_proj4(proj_string)
            unprojected = crs.source_crs if crs.is_derived else crs.geodetic_crs
            self._transformer = pyproj.Transformer.from_crs(crs, unprojected, always_xy=True)
        except (pyproj.exceptions.ProjError, KeyError, ValueError, TypeError) as error:
            raise InputError(
                f"its grid_mapping, {mapping.name}, describes no projection that is known ({on_one_line(error)}). "
                "Add a file with the longitude and the latitude of each point."
            ) from error
        self._factor = metres / crs.axis_info[0].unit_conversion_factor if metres and crs.is_projected else 1.0

    def to_degrees(self, x: Array, y: Array) -> tuple[Array, Array]:
        """The longitude and the latitude. They are NaN for a point that is not on the Earth."""
        longitude, latitude = self._transformer.transform(self._factor * x, self._factor * y)
        is_on_earth = np.isfinite(longitude) & np.isfinite(latitude)
        return np.where(is_on_earth, longitude, np.nan), np.where(is_on_earth, latitude, np.nan)
