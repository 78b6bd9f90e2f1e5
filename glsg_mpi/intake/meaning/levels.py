"""On which surface a file says that a geopotential lies. Only on a pressure level does its slope give the wind."""

import re

import numpy as np

from ...parameters import units
from ..containers.variable import Container, FileVariable, constant
from . import known_names
from .axes import other_axes, role_of
from .known_names import any_of
from .quantities import is_described_as, is_displacement, medium_of, powers_of

# The attributes in which CF, WRF, NCEP and the converters of GRIB say what a variable is, and where it lies.
_DESCRIPTIONS = ("standard_name", "long_name", "description", "level", "level_desc", "level_type", "GRIB_typeOfLevel")

# These patterns are searched for in a name and in each description, as lower-case words with spaces between them.
_PRESSURE_LEVEL = any_of(
    "pressure",
    "isobar",
    r"\d ?(hpa|mb|millibar)",  # 500 hPa
    r"^[a-z]+ ?[1-9]\d0$",  # Z500
)
_MODEL_LEVEL = any_of(
    "hybrid",
    "model (level|layer)",
    "bottom top",  # WRF's dimension
    "atmosphere (sigma|sleve)",  # CF's standard names
    "ref (full|half) pressure",  # which only labels a hybrid level
)
_OTHER_LEVEL = any_of(
    _MODEL_LEVEL,
    "sigma",
    r"ocean s\b",  # CF's ocean_s_coordinate
    "terrain following",
    "^(th)?eta( ?lev.*)?$",  # eta, theta or theta level as the whole text, since eta is a displacement too
    r"\b(th)?eta (level|surface|coord|value)",
    "isentrop",
    "potential (temperature|vorticity)",
    "tropopause",
    "isotherm",
    "cloud",
    "max(imum)? wind",
    "(above|from) ground",
)
_EARTH = "(the )?(earth's |model )?" + any_of("surface", "sfc", "ground", "terrain", "orography", "topography")
_A_GEOPOTENTIAL = any_of("z", "zg", "gh", "hgt", "phi", "geopotential", "geopotential height")
_NO_OTHER_SURFACE = r"\b(?! of| =)"  # as "the surface of constant pressure" is
_GROUND = any_of(
    f"^{_EARTH}$",
    f"^{_EARTH} or water",  # "ground or water surface"
    f"^{_EARTH} altitude",
    f"^{_EARTH} geopotential(?!.*anomal)",  # an anomaly of that is the sea's
    "^terrain height",
    "^(phis|orog)$",
    f"^{_A_GEOPOTENTIAL} {_EARTH}{_NO_OTHER_SURFACE}",  # HGT_surface
    f" (at|of|on|@) {_EARTH}{_NO_OTHER_SURFACE}",  # "height at the surface"
)
_GEOPOTENTIAL = any_of(
    "geopotential(?! datum)",  # a sea level may count from a geopotential datum
    "^(phis|orog)",
    "surface altitude",
)
_BETWEEN_WORDS = any_of(
    "[_-]",
    "(?<=[a-z]{2})(?=[A-Z])",  # before a capital, as in heightAboveGround, but not in hPa
)

_PARTS_IN_WRF = ("PH", "PHB")  # whose sum is the geopotential of its own levels
_UNITS_OF_OTHER_LEVELS = ("k", "kelvin", "pvu", "sigma_level")
_PRESSURE_FIELDS = ("p", "pres", "pressure", "air_pressure")
_EVEN_PRESSURE = 1e-5  # the share by which it may vary along a pressure level


def is_geopotential(variable: FileVariable) -> bool:
    """Whether the file says that it is the geopotential or its height, of the air or of the ground."""
    name = variable.short_name.lower()
    is_named_so = re.fullmatch(known_names.HEIGHT_IN_AIR_PATTERN, name) and name not in known_names.THICKNESSES
    if is_named_so and (name != "z" or powers_of(variable) == units.GEOPOTENTIAL):  # a z in metres may be anything
        return True
    if variable.short_name in _PARTS_IN_WRF and powers_of(variable) == units.GEOPOTENTIAL:
        return True
    is_described_so = _saying(variable, _GEOPOTENTIAL)
    return bool(is_described_so) or medium_of({"h": variable}) == "air"


def other_surface(container: Container, height: FileVariable) -> str | None:
    """What in its file places a `height` on no pressure level, as a phrase. None if it is on one, or nothing says.

    Its dimensions count most, since attributes outlive an interpolation, and xarray hands a scalar coordinate on to
    the other variables of a file.
    """
    if is_displacement(height) or is_described_as(height, "thickness"):
        return None
    further = other_axes(container, height)
    dims = [dim for axis, dim in enumerate(height.dims) if dim and (axis in further or height.shape[axis] == 1)]
    dimensions = [container.variables.get(dim) or constant(dim, height.file, 0) for dim in dims]
    if not is_geopotential(height):  # so it may be a layer's height, or the sea's pressure at some depth
        return next((f"its dimension {each.name}" for each in dimensions if _saying(each, _MODEL_LEVEL)), None)

    for dimension in dimensions:
        if _is_other_level(dimension):
            return f"its dimension {dimension.name}"
    if any(map(_is_pressure_level, dimensions)):
        return None
    if _saying(height, _GROUND):
        return _saying(height, _GROUND)

    coordinates = [each for each in container.coordinates_of(height) if set(each.dims) <= set(dims)]
    if any(map(_is_pressure_level, coordinates)):
        return None
    if height.short_name in _PARTS_IN_WRF:
        return "its name, which is WRF's"
    if _saying(height, any_of(_OTHER_LEVEL, _PRESSURE_LEVEL)):
        return _saying(height, _OTHER_LEVEL)
    others = (f"its coordinate {each.name}" for each in coordinates if _is_other_level(each))
    return next(others, None) or _uneven_pressure(container, height, dims)


def _saying(variable: FileVariable, pattern: str) -> str | None:
    """The name or the description of a variable in which `pattern` occurs, as a phrase."""
    texts = {key: variable.text(key) for key in _DESCRIPTIONS} | {"name": variable.short_name}
    for key, text in texts.items():
        words = re.sub(_BETWEEN_WORDS, " ", text).lower()
        if re.search(pattern, words):
            return f"its {key}, {text!r}"
    return None


def _is_other_level(coordinate: FileVariable) -> bool:
    has_other_units = coordinate.text("units").lower() in _UNITS_OF_OTHER_LEVELS
    if has_other_units or _saying(coordinate, any_of(_OTHER_LEVEL, _GROUND)):
        return True
    if _saying(coordinate, _PRESSURE_LEVEL) or powers_of(coordinate) == units.PRESSURE:
        return False
    is_upward_length = powers_of(coordinate) == units.LENGTH and coordinate.text("positive").lower() == "up"
    return bool(is_upward_length or coordinate.text("formula_terms") or _saying(coordinate, "height|altitude"))


def _is_pressure_level(coordinate: FileVariable) -> bool:
    """Hybrid levels are often labelled with a pressure too."""
    is_said_to_be = powers_of(coordinate) == units.PRESSURE or _saying(coordinate, _PRESSURE_LEVEL)
    return bool(is_said_to_be) and not _is_other_level(coordinate)


def _uneven_pressure(container: Container, height: FileVariable, dims: list[str]) -> str | None:
    """Names a pressure at the points of `height` that varies along one of its levels, which are among the `dims`."""
    levels = [height.dims.index(dim) for dim in dims if role_of(container, dim) == "z" or "lev" in dim]
    for pressure in container.near(height, *_PRESSURE_FIELDS) if levels else []:
        if pressure.dims != height.dims or powers_of(pressure) not in (units.PRESSURE, None) or not pressure.size:
            continue
        *_, along = (axis for axis, dim in enumerate(height.dims) if dim not in dims)
        for axis, size in enumerate(pressure.shape):
            if axis in height.picks or axis not in (*levels, along):
                pressure = pressure.narrowed(axis, height.picks.get(axis, size // 2))
        rows = pressure.read()  # the middle one of each level
        if (abs(np.diff(rows, axis=along)) > _EVEN_PRESSURE * abs(rows.take([0], along))).any():
            return f"{pressure.name}, which varies along one of its levels"
    return None
