"""The Earth, and the latitudes at which a map of it can be balanced."""

import math

RADIUS = 6.371e6  # m
METRES_A_DEGREE = math.radians(RADIUS)  # of latitude
ROTATION = 7.2921e-5  # radians a second
GRAVITY = 9.81  # m/s²

# There is an answer between these two latitudes, in degrees north or south.
LOWEST_LATITUDE = 10.0
HIGHEST_LATITUDE = 85.0


# f = 2Ω sin φ
def coriolis_parameter(latitude: float) -> float:
    """f in 1/s, at a latitude in radians."""
    return 2 * ROTATION * math.sin(latitude)
