"""What models and data sets call their variables. To teach the package a new model's names, add them here.

Write each name in lower case: it is matched in any letter case, and in any group of a file. A pattern is a regular
expression. The names of dimensions (xi_rho, nav_lon, …) are in variables/axis_names.py.
"""

from typing import NamedTuple

Names = tuple[str, ...]

# ---- The height ----

# The thickness of the layer. Some models use these names for the depth at rest, which `height.py` tells apart.
THICKNESSES = ("h", "height", "thickness")
# The displacement of the surface from rest.
DISPLACEMENTS = ("eta", "etan", "η", "ssh", "sla", "zos", "adt")
# The same, but taken only from a file that has no name of the two lists above. A new model's name is safest here.
FALLBACK_DISPLACEMENTS = ("sossheig", "sshn", "eta_t", "sea_level", "ave_ssh")
# A displacement if it is in metres or is described as a surface, and otherwise a vorticity.
DISPLACEMENT_OR_VORTICITY = ("zeta",)
# g times the height, if the units are m² s⁻².
GEOPOTENTIALS = ("p", "phi", "geopotential")

# ---- The velocity ----


class VelocityNames(NamedTuple):
    """Any of the names for u goes with any of the names for v."""

    u: Names
    v: Names


USUAL_VELOCITIES = VelocityNames(u=("u", "ux", "uo", "uvel", "ucomp"), v=("v", "uy", "vo", "vvel", "vcomp"))
DEPTH_MEAN_VELOCITIES = VelocityNames(u=("ubar",), v=("vbar",))
# The first row of which a file has both components wins.
VELOCITIES = (
    USUAL_VELOCITIES,
    DEPTH_MEAN_VELOCITIES,
    VelocityNames(u=("un",), v=("vn",)),
    VelocityNames(u=("vozocrtx",), v=("vomecrty",)),
    VelocityNames(u=("uoce",), v=("voce",)),
    VelocityNames(u=("uos",), v=("vos",)),
    VelocityNames(u=("ssu",), v=("ssv",)),
    VelocityNames(u=("u_x",), v=("u_y",)),
    VelocityNames(u=("vx",), v=("vy",)),
    VelocityNames(u=("ugos",), v=("vgos",)),
)
# The thickness times the velocity, taken only from a file that has no velocity.
TRANSPORTS = VelocityNames(u=("uh", "hu", "uhbt"), v=("vh", "hv", "vhbt"))
# One variable that may hold both components, in the order in which they are tried.
VECTORS = ("u", "velocity", "vel", "uv", "v", "uh", "hu")
# Those of them that cannot be a single component, so that the axis of the components may have any name.
CERTAIN_VECTORS = ("velocity", "vel", "uv")

# ---- CF's standard names, for variables of any other name ----

STANDARD_NAME_PATTERNS = {
    "h": r"sea_surface_(height|elevation)\w*|cell_thickness",
    "u": r"(barotropic_|surface_(geostrophic_)?)?(eastward_sea_water|sea_water_x)_velocity|(eastward|x)_wind",
    "v": r"(barotropic_|surface_(geostrophic_)?)?(northward_sea_water|sea_water_y)_velocity|(northward|y)_wind",
}

# ---- Our own files ----

# Each flow that they hold has h, u and v after one of these. The first whole one is taken.
OWN_PREFIXES = ("sw_", "transformed_", "balanced_")

# ---- Other fields ----

POTENTIAL_VORTICITIES = ("q", "pv", "potential_vorticity")
# A file with one of these and no height is told that a pressure needs units. The pattern has all that look like one.
PRESSURES = ("p", "pressure")
PRESSURE_PATTERN = r"p|pres.*|ps|phi(hyd|bot)?|geopot.*|gh"
# What is never proposed as the height, unless its units are those of one.
NO_HEIGHT_PATTERN = (
    r"q|pv|psi|chi|zeta|ζ|omega|ω|rot|vort.*|div.*|delta|gamma"  # other parts of the flow
    r"|tracer.*|[cst]|temp.*|salt.*|mask.*"
    r"|f|b|topography|coriolis"
)
# What is never proposed as a velocity.
NO_VELOCITIES = ("x", "y", "b", "f", "topography", "coriolis")

# ---- Coordinates that are not named like their dimension ----

TIMES = ("time", "t", "sim_time", "ocean_time", "time_counter")
# Such as XC, xg, x_u, y_rho, nav_lon, geolat, glamt and gphiv.
COORDINATE_PATTERN = r"[xy](c|g|_?[tuvh]|_rho)?|(nav_|geo)?(lon|lat).*|glam.|gphi."
# The start of the name of one that is in degrees, even if it has no units.
ANGLE_PATTERN = r"(nav_|geo)?(lon|lat)|glam|gphi"
# One that belongs to u alone or to v alone, as its last letter says: xu, lon_v, glamu.
ONE_VELOCITY_PATTERN = r"(x|y|lon|lat|glam|gphi)_?[uv]|.*_[uv]"
