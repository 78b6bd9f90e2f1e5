"""How our files record the frame between a user's physical units and the model's."""

from collections.abc import Mapping
from typing import Any

from ..runtime.kernels import Array
from ..variables.dimensions import Scales
from ..variables.frame import Frame, mirror_for
from ..variables.input_axes import INPUT_AXES
from .entries import entry_for
from .safe.hdf5 import Entry

# A run that started from physical units has all of these.
SCALE_ATTRS = ("length_scale", "velocity_scale", "depth_scale", "x_origin", "y_origin")

# The attributes that hold f and g in each kind of file that is in model units. In a balance file, the plain names would
# say that it is in its input's units.
CONSTANT_ATTRS = {
    "run": {"f": "f", "g": "g"},
    "flow": {"f": "f", "g": "g"},
    "balance": {"f": "source_f", "g": "source_g"},
}


def frame_entries(frame: Frame) -> list[Entry]:
    """The variables that complete `frame_attrs`, for a file that is in model units."""
    return [entry_for(INPUT_AXES[axis], values) for axis, values in frame.points.items()]


def stored_constants(attrs: Mapping[str, Any]) -> dict[str, float] | None:
    """f and g, if these are the attributes of a file of ours that is in model units and has scales."""
    names = CONSTANT_ATTRS.get(str(attrs.get("glsg_file")), {})
    needed = (*SCALE_ATTRS, "eps", "k0", *names.values())
    if not names or not all(isinstance(attrs.get(name), int | float) for name in needed):
        return None
    return {constant: attrs[name] for constant, name in names.items()}


def stored_frame(attrs: Mapping[str, Any], variables: Mapping[str, Array] | None = None) -> Frame | None:
    """The frame from such a file's values to SI units, and else None. Its `variables` may have the INPUT_AXES."""
    constants = stored_constants(attrs)
    if constants is None:
        return None
    scales = Scales(
        length=attrs["length_scale"],
        speed=attrs["velocity_scale"],
        depth=attrs["depth_scale"],
        coriolis=abs(constants["f"]),
        k0=attrs["k0"],
    )
    zeros = {"x": attrs["x_origin"], "y": attrs["y_origin"]}
    variables = variables or {}
    points = {axis: variables[stored.name] for axis, stored in INPUT_AXES.items() if stored.name in variables}
    return Frame(scales, mirror_for(constants["f"]), zeros=zeros, points=points)
