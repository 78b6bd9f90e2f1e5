"""The Earth, and the latitudes at which a map of it can be balanced."""

import math
from typing import NamedTuple

RADIUS = 6.371e6  # m
METRES_A_DEGREE = math.radians(RADIUS)  # of latitude
ROTATION = 7.2921e-5  # radians a second
GRAVITY = 9.81  # m/s²
SAME_PLANET = 0.01  # the share by which two files may differ in one of those, and both mean the Earth

# There is an answer between these two latitudes, in degrees north or south.
LOWEST_LATITUDE = 10.0
HIGHEST_LATITUDE = 85.0


# f = 2Ω sin φ
def coriolis_parameter(latitude: float) -> float:
    """f in 1/s, at a latitude in radians."""
    return 2 * ROTATION * math.sin(latitude)


class Planet(NamedTuple):
    """The constants that a map on the sphere needs, in SI units. The defaults are the Earth's."""

    radius: float = RADIUS
    omega: float = ROTATION  # negative if it turns westward
    g: float = GRAVITY

    @property
    def is_like_earth(self) -> bool:
        """Whether it has about the Earth's radius and rotation."""
        has_its_size = math.isclose(self.radius, RADIUS, rel_tol=SAME_PLANET)
        return has_its_size and math.isclose(self.omega, ROTATION, rel_tol=SAME_PLANET)

    # s = aΩ/(aΩ of the Earth)
    @property
    def relative_speed(self) -> float:
        """How many times faster its equator moves than the Earth's, with the sign of its rotation."""
        return self.radius * self.omega / (RADIUS * ROTATION)


STANDARD_EARTH = Planet(radius=6.37122e6, omega=7.292e-5, g=9.80616)  # as the standard cases on the sphere have it
