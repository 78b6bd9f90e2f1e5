"""The variables that only a file with layers has, but for those of the split that `balance_file.py` declares."""

from collections.abc import Iterator

from ..parameters.dimensions import DEPTH, LENGTH, SPEED
from .flow import LAYER, VERTICAL_MODE
from .variable import Variable

LAYER_NUMBER = "layer_number"  # the coordinate that says which end of an input's own dimension is the top
LAYER_DEPTH = Variable("layer_depth", LAYER.dims, "depth of the layer at rest", DEPTH, unit_note="in mean depths")
MODE_SPEED = Variable("mode_speed", VERTICAL_MODE.dims, "speed of the mode's gravity waves", SPEED, unit_note="in U")
DEFORMATION_RADIUS = Variable(
    "deformation_radius", VERTICAL_MODE.dims, "deformation radius of the mode", LENGTH, unit_note="in L"
)
MODE_SHAPE = Variable(
    "mode_shape", (LAYER.name, VERTICAL_MODE.name), "velocity of the mode in the layer, with an rms of 1 over the depth"
)
IMBALANCE_BY_MODE = Variable(
    "imbalance_by_mode", ("time", VERTICAL_MODE.name), "rms(imbalanced velocity in the vertical mode)/rms(velocity)"
)


def of_the_stratification() -> Iterator[Variable]:
    yield from (LAYER, VERTICAL_MODE, LAYER_DEPTH, MODE_SPEED, DEFORMATION_RADIUS, MODE_SHAPE)
