"""Something that rides along with a model's steps."""

import math

from ..runtime.kernels import Array
from ..spectral.engine import Work


def numbered(name: str, index: int) -> str:
    """What a checkpoint calls the `name` of the layer or the vertical mode at this `index`."""
    return f"{name}_{index + 1}" if index else name


class Attachment:
    """The base of forcing, tracers and the like. A model calls these methods of each of its `attachments` at each step.

    A checkpoint keeps the `fields`, the `spectra` and the `totals`, so they must hold all that the attachment needs to
    go on.
    """

    longest_step = math.inf  # a limit on the model's step
    since_format = 1  # a file of an older format may lack its checkpoint, and it then begins anew

    def __init__(self) -> None:
        self.fields: dict[str, Array] = {}
        self.spectra: dict[str, Array] = {}  # the same on every rank
        self.totals: dict[str, float] = {}

    def step_rule(self) -> float:
        """The longest step that it allows now."""
        return self.longest_step

    def begin_step(self) -> None:
        """Called before a step, once the model knows its `dt`."""

    def begin_stage(self, state: Array, stage: int) -> None:
        """Called at each of the four stages, when the model has found the flow of `state`. See `Model.stage_flow`."""

    def work_on_grid(self) -> list[Work]:
        """What to do to each block of points in shallow water's pass at stages 1 to 3, once its products are formed.

        The fields begin with (u, v, ζ, η), and the last of the products is q_t.
        """
        return []

    def add(self, state: Array, rate: Array, first: int) -> None:
        """Called with the model's tendency of `state`, as the `rate` of all columns or of those from `first` on.

        A forcing adds its own terms to it. The columns before `first` may be a stage further already.
        """

    def end_step(self) -> None:
        """Called after a step, when the model is at its new time."""

    def end_advance(self) -> None:
        """Called when `Model.advance` has reached the time that a script asked for."""
