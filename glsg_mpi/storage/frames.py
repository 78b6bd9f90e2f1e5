"""How our files record the frame between a user's physical units and the model's."""

from collections.abc import Mapping
from typing import Any

from ..variables.dimensions import Scales
from ..variables.frame import Frame, mirror_for

# A run that started from physical units has all of these.
SCALE_ATTRS = ("length_scale", "velocity_scale", "depth_scale", "x_origin", "y_origin")


def frame_attrs(frame: Frame) -> dict[str, float]:
    """The attributes that record the `frame` of data in physical units. Data in model units needs none."""
    if not frame.has_scales:
        return {}
    return {
        "length_scale": frame.scales.length,
        "velocity_scale": frame.scales.speed,
        "depth_scale": frame.scales.depth,
        "x_origin": float(frame.zeros["x"]),
        "y_origin": float(frame.zeros["y"]),
    }


def stored_frame(attrs: Mapping[str, Any]) -> Frame | None:
    """The frame from a run file's variables to SI units. It is None if the run did not start from physical units."""
    if "length_scale" not in attrs:
        return None
    scales = Scales(
        length=attrs["length_scale"],
        speed=attrs["velocity_scale"],
        depth=attrs["depth_scale"],
        coriolis=abs(attrs["f"]),
        k0=attrs["k0"],
    )
    return Frame(scales, mirror_for(attrs["f"]), zeros={"x": attrs["x_origin"], "y": attrs["y_origin"]})
