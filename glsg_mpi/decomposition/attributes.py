"""The attributes that a balanced variable gets from the user's data, in a file and in a Dataset alike."""

from typing import Any

from ..intake.domain import Domain
from ..variables.balance_file import BALANCED
from ..variables.flow import H
from ..variables.variable import Variable


def attributes_of(variable: Variable, domain: Domain) -> dict[str, Any]:
    """Its description and its units, and on the sphere CF's standard name if it has one."""
    attrs = {"long_name": variable.long_name, "units": domain.units_of(variable), **variable.attrs}
    if domain.data.is_geographic:
        standard_name = variable.ocean_name
        if variable is BALANCED[H] and domain.data.holds["h"] == "height":
            standard_name = domain.data.variable("h").text("standard_name")
        if standard_name:
            attrs["standard_name"] = standard_name
    return attrs
