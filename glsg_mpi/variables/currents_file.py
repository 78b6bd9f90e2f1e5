"""The table of the variables of a currents file. Each has all the dimensions of the input's height, in their order."""

from collections.abc import Iterator

import numpy as np

from ..parameters.dimensions import SPEED
from .balance_file import FLAGS, flags_variable
from .variable import MAP, Section, Variable, VariableTable

# The bits of the variable `flags`. Those that are taken from a balance file's are the same in both.
CURRENT_FLAGS = {
    "near_edge": FLAGS["near_edge"],
    "near_coast": FLAGS["near_coast"],
    "limiter": FLAGS["limiter"],
    "first_order": 8,
    "land": FLAGS["land"],
    "near_equator": 32,
    "large_rossby_number": 64,
    "no_slope": 128,
}
WITHOUT_AN_ANSWER = CURRENT_FLAGS["land"] | CURRENT_FLAGS["near_equator"] | CURRENT_FLAGS["no_slope"]


def _flows() -> Iterator[Variable]:
    directions = {"u": "eastward", "v": "northward"}
    for name, direction in directions.items():
        names = {"sea": f"surface_{direction}_sea_water_velocity", "air": f"{direction}_wind"}
        yield Variable(name, MAP, f"balanced velocity, {direction}", SPEED, standard_names=names)
    for name, direction in directions.items():
        names = {"sea": f"surface_geostrophic_{direction}_sea_water_velocity", "air": f"geostrophic_{direction}_wind"}
        yield Variable(f"geostrophic_{name}", MAP, f"geostrophic velocity, {direction}", SPEED, standard_names=names)
    yield Variable("rossby_number", MAP, "vorticity of the balanced velocity, over f")


FLOWS = Section(
    "The flow",
    "On a plane, eastward is along x and northward is along y. They are NaN on land, within 5° of the equator, "
    "and where the height has no slope to take.",
    _flows(),
)
CURRENTS = VariableTable(
    FLOWS,
    Section(
        "Where not to trust it",
        "[Currents](../how-to/currents.md#where-not-to-trust-it) explains the flags.",
        [flags_variable(CURRENT_FLAGS, np.int16)],
    ),
)
