"""What a variable really holds, going by its name, its units and its description."""

import re
from collections.abc import Mapping

from ...errors import InputError
from ...parameters import units
from ..containers.variable import FileVariable
from . import known_names

# Patterns that are searched for in a variable's standard name and long name.
_DISPLACEMENT = r"displacement|sea_surface_[he]"  # height or elevation
_ANOMALY = r"(sea.level|sea.surface.height|geopotential(.height)?).anomal"
_PRESSURE = r"pressure|geopotential(?!.(height|datum))"  # a geopotential height is a length already
_TRANSPORT = r"^(?!.*velocity).*(transport|flux|discharge)"  # a "transport velocity" is a velocity
_DEPTH_AT_REST = r"sea_floor|bathy|bottom (depth|topo)|depth of the ocean|ocean depth|at rest|resting|undisturbed"
# Measured from the bottom or from the level at rest, and yet moving with the surface.
_MOVING_DEPTH = r"total|above|elevation|thickness(?!.*(rest|undisturbed))|below_sea_surface"
_ANOMALY_NAME = r"(m?sla|ssha)(_.*)?"


def powers_of(variable: FileVariable) -> units.Powers | None:
    """The physical dimension of a variable, or None if it has no units that we know."""
    unit = units.parse(variable.text("units"))
    return unit.powers if unit else None


def metres_in(variable: FileVariable) -> float | None:
    """The metres in one of its units, which is 1 if it has none. None if it is no length."""
    if not units.is_stated(variable.text("units")):
        return 1.0
    unit = units.parse(variable.text("units"))
    return unit.factor if unit and unit.powers == units.LENGTH else None


def points_named(variable: FileVariable) -> str:
    """The points that its name puts it on: those of "u", "v" or the "corner", and otherwise those of "h"."""
    for points, pattern in known_names.OTHER_POINTS.items():
        if re.fullmatch(pattern, variable.short_name.lower()):
            return points
    return "h"


def is_described_as(variable: FileVariable, pattern: str) -> bool:
    """Whether `pattern` occurs in the variable's standard name or long name, in lower case."""
    description = f"{variable.text('standard_name')} {variable.text('long_name')}"
    return bool(re.search(pattern, description.lower()))


def is_displacement(height: FileVariable) -> bool:
    """Whether the file says that a height is measured from the level at rest, and not from the bottom."""
    names = known_names.DISPLACEMENTS + known_names.FALLBACK_DISPLACEMENTS
    return height.short_name.lower() in names or is_described_as(height, _DISPLACEMENT)


def is_thickness(height: FileVariable) -> bool:
    """Whether the file says that a height is measured from the bottom, by its name or its description."""
    is_named_so = height.short_name.lower().removeprefix("sw_") in known_names.THICKNESSES
    is_said_to_be = is_named_so or is_described_as(height, "thickness")
    return is_said_to_be and not is_displacement(height) and medium_of({"h": height}) == "sea"


def is_anomaly(height: FileVariable) -> bool:
    """Whether the file says that a height lacks its mean over time. To a model, any displacement is an "anomaly"."""
    standard_name = height.text("standard_name")
    if standard_name in known_names.SEA_LEVEL_ANOMALIES or re.fullmatch(_ANOMALY_NAME, height.short_name.lower()):
        return True
    return standard_name != "sea_surface_height_above_geoid" and is_described_as(height, _ANOMALY)


def is_bottom(variable: FileVariable) -> bool:
    """Whether the file describes a variable as the depth at rest."""
    if is_displacement(variable) or is_described_as(variable, _MOVING_DEPTH):
        return False
    return is_described_as(variable, _DEPTH_AT_REST)


def refuse_if_pressure(variable: FileVariable) -> None:
    """Refuse a pressure that g alone cannot turn into a height: one in pascals, or one with no units."""
    if variable.text("standard_name") == "geopotential" and not units.is_stated(variable.text("units")):
        raise InputError(f"{variable.name} is a geopotential with no units. Give it m2 s-2, or m if it is a height.")
    is_named_so = re.fullmatch(known_names.PRESSURE_PATTERN, variable.short_name.lower())
    seems_pressure = is_named_so or is_described_as(variable, _PRESSURE)
    if powers_of(variable) == units.PRESSURE or (seems_pressure and not units.is_stated(variable.text("units"))):
        raise InputError(
            f"{variable.name} is a pressure, and not a height. Save the height, or the pressure over the density "
            "with the units m2 s-2."
        )


def medium_of(flow: Mapping[str, FileVariable]) -> str | None:
    """Whether the variables of a flow, by their roles, are of the "sea" or of the "air". None if nothing tells."""
    height = flow["h"]
    if "u" in flow and is_described_as(flow["u"], "sea.water|current"):
        return "sea"
    if "u" in flow and is_described_as(flow["u"], "wind"):
        return "air"
    if is_described_as(height, r"geopotential(?!.datum)") or height.text("units").lower().startswith(("gp", "geopot")):
        return "air"
    return None if powers_of(height) == units.GEOPOTENTIAL else "sea"  # ocean models have a pressure in those units


def is_pressure_level(height: FileVariable) -> bool:
    """Whether it is a geopotential, or a height in the air. Either gives a surface, and no depth."""
    return powers_of(height) == units.GEOPOTENTIAL or medium_of({"h": height}) == "air"


def quantity(role: str, variable: FileVariable) -> str:
    """What the variable that was chosen for the `role` h, u or v holds.

    For h it is "height" or "geopotential". For u and v it is "velocity", "transport" or "volume flux".
    """
    powers = powers_of(variable)
    if role == "h":
        refuse_if_pressure(variable)
        return "geopotential" if powers == units.GEOPOTENTIAL else "height"
    if powers == units.TRANSPORT:
        return "transport"
    if powers == units.VOLUME_FLUX:
        return "volume flux"
    if units.is_stated(variable.text("units")):
        return "velocity"
    is_named_so = variable.short_name.lower() in known_names.TRANSPORTS.u + known_names.TRANSPORTS.v
    return "transport" if is_named_so or is_described_as(variable, _TRANSPORT) else "velocity"
