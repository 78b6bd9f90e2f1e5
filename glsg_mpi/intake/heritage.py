"""What a file of ours hands down to the run or the balance file that is made from it, besides its fields."""

import math
from dataclasses import dataclass, field
from typing import Any

from ..runtime.feedback import warn
from ..storage.frames import CONSTANT_ATTRS, frame_attrs, stored_constants, stored_frame
from ..variables.frame import Frame
from ..variables.input_axes import INPUT_AXES
from .source import Source
from .stated import is_in_model_frame


@dataclass(frozen=True)
class Heritage:
    """`Heritage()` is that of other people's data, which is nothing."""

    frame: Frame | None = None  # from its model units to SI, if it goes back to a file in physical units
    constants: dict[str, float] = field(default_factory=dict)  # and the f and g of that file

    def attrs(self, kind: str) -> dict[str, Any]:
        """The attributes that record it in a file of this `kind`, which is "run" or "balance"."""
        if self.frame is None:
            return {}
        constants = {CONSTANT_ATTRS[kind][name]: value for name, value in self.constants.items()}
        return {**frame_attrs(self.frame), **constants}


def heritage_of(source: Source, eps: float | None, k0: float | None) -> Heritage:
    """What `source` hands down to a job that takes it to have this `eps` and `k0`. It is collective."""
    container = source.containers[0]
    attrs = container.attrs
    constants = stored_constants(attrs)
    if constants is None or not is_in_model_frame(container):
        return Heritage()
    if not (math.isclose(eps or 0, attrs["eps"]) and math.isclose(k0 or 0, attrs["k0"])):
        warn(
            source.comm,
            f"with another eps or k0, the fields of {source.name} are another physical flow, so its scales are "
            "dropped. To keep the flow, start from a copy saved with open_results(path, physical='all').",
        )
        return Heritage()
    axis_names = [axis.name for axis in INPUT_AXES.values() if axis.name in container.variables]
    with source.on_each_rank():
        frame = stored_frame(attrs, {name: container.variables[name].read() for name in axis_names})
    return Heritage(frame, constants)
