"""What a file of ours hands down to the run or the balance file that is made from it, besides its fields."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from ..runtime.feedback import warn
from ..storage.frames import CONSTANT_ATTRS, stored_constants, stored_frame
from ..variables.frame import Frame, frame_attrs
from ..variables.input_axes import INPUT_AXES
from .containers.variable import Container
from .source import Source
from .stated import is_in_model_frame


@dataclass(frozen=True)
class Heritage:
    """`Heritage()` is that of other people's data, which is nothing."""

    frame: Frame | None = None  # from its model units to SI, if it goes back to a file in physical units
    constants: dict[str, float] = field(default_factory=dict)  # and the f and g of that file
    stirred_runs: int = 0  # among itself and all the runs that it goes back to

    def attrs(self, kind: str) -> dict[str, Any]:
        """The attributes that record it in a file of this `kind`, which is "run" or "balance"."""
        attrs = {CONSTANT_ATTRS[kind][name]: value for name, value in self.constants.items()}
        if self.frame:
            attrs.update(frame_attrs(self.frame))
        if self.stirred_runs:
            attrs["stirring_generation"] = self.stirred_runs
        return attrs


def heritage_of(source: Source, eps: float | None, k0: float | None) -> Heritage:
    """What `source` hands down to a job that takes it to have this `eps` and `k0`. It is collective."""
    container = source.containers[0]
    attrs = container.attrs
    without_scales = Heritage(stirred_runs=_stirred_runs(container))
    constants = stored_constants(attrs)
    if constants is None or not is_in_model_frame(container):
        return without_scales
    if not (math.isclose(eps or 0, attrs["eps"]) and math.isclose(k0 or 0, attrs["k0"])):
        warn(
            source.comm,
            f"with another eps or k0, the fields of {source.name} are another physical flow, so its scales are "
            "dropped. To keep the flow, start from a copy saved with open_results(path, physical='all').",
        )
        return without_scales
    axis_names = [axis.name for axis in INPUT_AXES.values() if axis.name in container.variables]
    with source.on_each_rank():
        frame = stored_frame(attrs, {name: container.variables[name].read() for name in axis_names})
    return replace(without_scales, frame=frame, constants=constants)


def _stirred_runs(container: Container) -> int:
    """How many stirred runs have gone into a file of ours, or into a member of a sweep that a user has saved."""
    earlier = container.attrs.get("stirring_generation")
    power = container.attrs.get("stirring")  # a sweep has it as a text if it had a unit, and as an axis if it varied
    was_stirred = (isinstance(power, float | str) and bool(power)) or "stirring" in container.variables
    count = earlier if isinstance(earlier, int) else 0
    return count + 1 if was_stirred else count
