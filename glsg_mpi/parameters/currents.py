"""The parameters for finding the currents of a map."""

from dataclasses import dataclass

from . import compound, ranges
from . import parsing as p
from .declaration import Role, Topic, declare
from .quantities import (
    LENGTH,
    RATE,
)
from .reading import RegionReading


@dataclass(frozen=True)
class CurrentsOptions(RegionReading):
    """The parameters for finding the currents or the winds that go with a map of height."""

    noise: float | str = declare(
        Role.READING,
        "auto",
        compound.noise_level,
        "the rms noise of the height: auto, none, or in m, as 0.003 or 3mm",
        accepts=float | str,
    )
    as_is: bool = declare(
        Role.READING,
        False,
        p.switch,
        "take a height that looks wrong, such as one with the geoid in it",
        off=False,
        topic=Topic.OTHER,
    )
    radius: float | None = declare(
        Role.PHYSICS,
        None,
        ranges.RADIUS,
        "the planet's radius in m, or as 3389.5km (default: the Earth's, 6371km)",
        topic=Topic.PLANET,
        quantity=LENGTH,
        bare_in_si=True,
    )
    omega: float | None = declare(
        Role.PHYSICS,
        None,
        ranges.rate_of_rotation,
        "the planet's rotation in radians a second, negative if it is westward (default: the Earth's, 7.2921e-5)",
        topic=Topic.PLANET,
        quantity=RATE,
        bare_in_si=True,
    )


# What some of the parameters for reading mean for the currents, where that differs from their declarations.
CURRENTS_DOCS = {
    "f": "Coriolis parameter in 1/s, for a plane whose file does not state it",
    "g": "gravity, or reduced gravity, in m/s^2 (default: 9.81)",
    "depth": "depth in m of the layer that the second order assumes (default: 2)",
    "h_var": "name of the sea level or the geopotential in the file",
    "time_index": "record of the file to read, from 0 (default: all)",
    **dict.fromkeys(("u_var", "v_var", "c_grid"), "has no effect, since only the height is read"),
}
