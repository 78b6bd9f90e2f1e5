"""The variables of a flow. No file stores them under these names: the stored variables are made from them."""

from dataclasses import replace

from ..parameters import dimensions
from .variable import MAP, Mirror, Variable

Q = Variable(
    "q",
    MAP,
    "potential vorticity",
    dimensions.POTENTIAL_VORTICITY,
    Mirror.PSEUDOSCALAR,
    symbol="q",
    units_like="h",  # in a user's data, a q stands in the place of the height
)
DELTA = Variable("delta", MAP, "divergence", dimensions.RATE, unit_note="in U/L", symbol="δ")
GAMMA = Variable(
    "gamma", MAP, "ageostrophic vorticity", dimensions.RATE, Mirror.PSEUDOSCALAR, unit_note="in U/L", symbol="γ"
)
H = Variable("h", MAP, "height", dimensions.DEPTH, unit_note="in mean depths", symbol="h", units_like="h", datum="h")
U = Variable(
    "u",
    MAP,
    "x velocity",
    dimensions.SPEED,
    Mirror.X_COMPONENT,
    unit_note="in U",
    symbol="u",
    points="u",
    units_like="u",
)
V = Variable(
    "v",
    MAP,
    "y velocity",
    dimensions.SPEED,
    Mirror.Y_COMPONENT,
    unit_note="in U",
    symbol="v",
    points="v",
    units_like="v",
)
VORTICITY = Variable(
    "vorticity", MAP, "relative vorticity", dimensions.RATE, Mirror.PSEUDOSCALAR, unit_note="in U/L", symbol="ζ"
)

FLOW = {variable.name: variable for variable in (Q, DELTA, GAMMA, H, U, V, VORTICITY)}
VELOCITY = (U, V)
# A difference of two heights, which has no datum.
HEIGHT_ANOMALY = replace(H, name="eta", description="height anomaly", symbol="η", datum=None)

# The two fields of a terrain, which both kinds of file store.
TOPOGRAPHY = Variable(
    "topography", MAP, "height of the ground", dimensions.DEPTH, unit_note="in mean depths", symbol="b", units_like="h"
)
CORIOLIS = Variable(
    "coriolis",
    MAP,
    "Coriolis parameter",
    dimensions.CORIOLIS,
    Mirror.PSEUDOSCALAR,
    unit_note="over its mean",
    symbol="f",
)
TERRAIN = (TOPOGRAPHY, CORIOLIS)

# The axis of every spectrum.
SHELL = Variable("k", ("k",), "shell wavenumber, in waves across the box", symbol="k")

# The two axes of a file with layers.
LAYER = Variable("layer", ("layer",), "number of the layer, from the top", attrs={"positive": "down", "axis": "Z"})
VERTICAL_MODE = Variable("vertical_mode", ("vertical_mode",), "number of the vertical mode, from the fastest")

# What the descriptions say on the sphere instead.
WORDS_ON_THE_SPHERE = {
    U.description: "eastward velocity",
    V.description: "northward velocity",
    CORIOLIS.unit_note: "in 2 |omega|",
    "over the box": "over the sphere",
}
