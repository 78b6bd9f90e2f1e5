"""The physical dimensions of the parameters that are one number, and may be given with a unit."""

from ..parameters.dimensions import DEPTH, ENERGY, RATE, TIME

# A bare number for one of these is in model units. The stirring is a power for each unit of mass.
PARAMETER_DIMENSIONS = {"t_end": TIME, "drag": RATE, "relaxation": RATE, "stirring": ENERGY / DEPTH * RATE}
# These are always in SI units.
PARAMETER_UNITS = {"f": "s-1", "g": "m s-2", "depth": "m", "length": "m"}
