"""What models and data sets call their variables. To teach the package a new model's names, add them here.

Write each name in lower case: it is matched in any letter case, and in any group of a file. A pattern is a regular
expression. The names of dimensions (xi_rho, nav_lon, …) are in variables/axes.py.
"""

from typing import NamedTuple

Names = tuple[str, ...]


def any_of(*patterns: str) -> str:
    """The pattern that matches what any of these does. It may stand inside a longer one."""
    return f"(?:{'|'.join(patterns)})"


# ---- The height ----

# The thickness of the layer. Some models use these names for the depth at rest, which `height.py` tells apart.
THICKNESSES = ("h", "height", "thickness")
# The displacement of the surface from rest.
DISPLACEMENTS = ("eta", "etan", "η", "ssh", "sla", "zos", "adt")
# The same, but taken only from a file that has no name of the two lists above. A new model's name is safest here.
FALLBACK_DISPLACEMENTS = ("sossheig", "sshn", "eta_t", "sea_level", "ave_ssh")
# A displacement if it is in metres or is described as a surface, and otherwise a vorticity.
DISPLACEMENT_OR_VORTICITY = ("zeta",)
# A displacement too, but taken only from a file in which nothing else is a height.
LAST_DISPLACEMENTS = ("ssha", "surf_el", "sfc", "mdt", "dot")
# The height of a surface of constant pressure, if the units are gpm or m² s⁻², or it is described as a geopotential.
NAMES_IN_AIR = ("z", "zg", "gh", "hgt", "ght", "h", "height", "geopotential_height")
# The same with any level after them, as in Z500, HGT_500mb and Geopotential_height_isobaric.
HEIGHT_IN_AIR_PATTERN = rf"({'|'.join(NAMES_IN_AIR)})(_?\d+(mb|hpa)?|_?isobaric\d*|prs|_gds0_isbl)?"
# g times the height, if the units are m² s⁻².
GEOPOTENTIALS = ("p", "phi", "geopotential")

# ---- Layers ----

# Each layer's own depth, and where the interfaces lie. Any other name will do with a description that says so.
LAYER_THICKNESSES = (*THICKNESSES, "layer_thickness", "thknss", "thkcello")
INTERFACES = ("e", "interface_height", "interface_depth", "interfaces")
# The density of each layer, and its number.
DENSITIES = ("rho", "density", "sigma0", "sigma2", "rlay")
LAYER_NUMBERS = ("layer", "layer_number")
# MOM6 counts these from the top, and may yet give them the attribute positive = up.
DIMENSIONS_OF_MOM = ("zl", "zi")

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
# On the whole sphere these count too, if a file has none of those and no standard names.
WINDS = VelocityNames(
    u=("ua", "uwnd", "ugrd", "ugrdprs", "ugrd_gds0_isbl", "u_component_of_wind"),
    v=("va", "vwnd", "vgrd", "vgrdprs", "vgrd_gds0_isbl", "v_component_of_wind"),
)
# In layers these count too. They are HYCOM's.
LAYER_VELOCITIES = VelocityNames(u=("u_velocity",), v=("v_velocity",))
# The thickness times the velocity, taken only from a file that has no velocity.
TRANSPORTS = VelocityNames(u=("uh", "hu", "uhbt"), v=("vh", "hv", "vhbt"))
# One variable that may hold both components, in the order in which they are tried.
VECTORS = ("u", "velocity", "vel", "uv", "v", "uh", "hu")
# Those of them that cannot be a single component, so that the axis of the components may have any name.
CERTAIN_VECTORS = ("velocity", "vel", "uv")

# ---- CF's standard names, for variables of any other name ----
# They are those of version 93 of CF's table, with their aliases.

# The sea level less its mean over time, which lacks the mean current. The last name is in no table, but is common.
SEA_LEVEL_ANOMALIES = (
    "sea_surface_height_above_mean_sea_level",
    "sea_surface_height_above_sea_level",
    "sea_surface_height_anomaly",
)
SEA_LEVELS = (
    "sea_surface_height_above_geoid",
    "sea_surface_elevation",
    "sea_surface_elevation_anomaly",
    "sea_surface_height_above_geopotential_datum",
    "sea_surface_height_above_reference_ellipsoid",
    "sea_surface_height",
    *SEA_LEVEL_ANOMALIES,
)
# How the names begin of what only corrects a sea level, such as a tide's amplitude.
NO_SEA_LEVELS = ("sea_surface_height_amplitude", "sea_surface_height_bias", "sea_surface_height_correction")
# The height of a surface of constant pressure in the atmosphere, and g times that.
HEIGHTS_IN_AIR = ("geopotential_height", "geopotential")

_CURRENTS_IN_X = (
    "eastward_sea_water_velocity",
    "sea_water_x_velocity",
    "x_sea_water_velocity",
    "barotropic_eastward_sea_water_velocity",
    "barotropic_sea_water_x_velocity",
    "surface_eastward_sea_water_velocity",
    "surface_sea_water_x_velocity",
    "surface_geostrophic_eastward_sea_water_velocity",
    "surface_eastward_geostrophic_sea_water_velocity",
    "surface_geostrophic_sea_water_x_velocity",
)
_WINDS_IN_X = ("eastward_wind", "x_wind", "grid_eastward_wind")


def _in_y(name: str) -> str:
    return name.replace("eastward", "northward").replace("x_", "y_")


STANDARD_NAMES = {
    "h": (*SEA_LEVELS, "cell_thickness"),
    "u": (*_CURRENTS_IN_X, *_WINDS_IN_X),
    "v": tuple(_in_y(name) for name in (*_CURRENTS_IN_X, *_WINDS_IN_X)),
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

# The same for any grid: a longitude and a latitude, such as nav_lon, lon_rho, geolon_u, TLONG, XLAT_V and gphit.
LONGITUDE_PATTERN = r"(nav_|geo|[xtuv])?lon(g|gitude|[hqbt])?(_[a-z]+|_?\d)?|glam."
LATITUDE_PATTERN = r"(nav_|geo|[xtuv])?lat(itude|[hqbt])?(_[a-z]+|_?\d)?|gphi."
# They are about a pole of the model's own.
ROTATED_ANGLES = ("rlon", "rlat")
# The names of coordinates and masks that belong to u, to v or to the corners of the cells, and not to the height.
OTHER_POINTS = {
    "u": r".*_u|(x|y|lon|lat|glam|gphi)u|u(lon|lat|mask).*",
    "v": r".*_v|(x|y|lon|lat|glam|gphi)v|v(lon|lat|mask).*",
    "corner": r".*_(psi|f|q|b|c|corners?|bnds|bounds)|[xy]g|(glam|gphi)f|geo(lon|lat)b",
}

# ---- Land ----

# Masks that are zero on land, masks that are zero at sea, and those of which only the file can tell.
SEA_MASKS = ("mask_rho", "wetdry_mask_rho", "wet", "tmask", "tmaskutil", "maskc", "maskinc", "hfacc", "kmt", "sftof")
LAND_MASKS = ("land", "lsm", "land_mask", "landmask", "sftlf")
MASKS_OF_EITHER = ("mask", "sea_mask", "ocean_mask", "land_sea_mask", "lsmask")
# The depth of the sea floor, if it has a value for each point. It may also have any name, and be described so.
SEA_DEPTHS = ("depth", "deptho", "depth_ocean", "bathymetry", "bathy", "bathy_meter", "bathy_metry")
# These are described so, but are not the depth that the model ran with, or are that under other points.
UNUSED_DEPTHS = ("hraw", "hu", "hv", "hf")

# The ground and the Coriolis parameter, the likeliest first. A ground with the name of a depth counts downward.
RESTING_DEPTHS = ("bathymetry", "deptho", "depth", "bathy", "h0")
GROUNDS = ("b", "topography", "topo", "bottom", "bottom_height", "elevation", *RESTING_DEPTHS)
ROTATIONS = ("f", "coriolis", "coriolis_parameter", "fcori", "ff_t")
# A single number that is f, as a variable or an attribute.
CORIOLIS_CONSTANTS = ("f", "f0", "coriolis_parameter")
