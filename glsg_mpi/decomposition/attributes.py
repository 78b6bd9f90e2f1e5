"""The attributes that a balanced variable gets from the user's data, in a file and in a Dataset alike."""

import math
from typing import Any

from ..intake.domains.domain import Domain
from ..intake.meaning.quantities import medium_of
from ..parameters import earth
from ..variables.balance_file import BALANCED
from ..variables.flow import H
from ..variables.variable import Variable


def attributes_of(variable: Variable, domain: Domain) -> dict[str, Any]:
    """Its description and its units, and on the sphere CF's standard name if it has one."""
    attrs = {"long_name": variable.long_name, "units": domain.units_of(variable), **variable.attrs}
    standard_name = _standard_name(variable, domain) if domain.data.is_geographic else None
    if standard_name:
        attrs["standard_name"] = standard_name
    return attrs


def _standard_name(variable: Variable, domain: Domain) -> str | None:
    data = domain.data
    medium = medium_of({role: data.variable(role) for role in data.roles})
    if variable is not BALANCED[H]:
        return variable.standard_names.get(medium) if medium else None
    if data.holds["h"] == "height":
        return data.variable("h").text("standard_name")
    was_divided_by_gravity = math.isclose(domain.options.g or 0, earth.GRAVITY, rel_tol=1e-3)  # and not a reduced one
    return "geopotential_height" if medium == "air" and was_divided_by_gravity else None
