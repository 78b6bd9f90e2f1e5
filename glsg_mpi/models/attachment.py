"""Something that rides along with a model's steps."""

import math

from ..runtime.kernels import Array


class Attachment:
    """A checkpoint keeps its `fields` and its `totals`."""

    longest_step = math.inf

    def __init__(self) -> None:
        self.fields, self.totals = dict[str, Array](), dict[str, float]()

    def begin_step(self) -> None:
        """The model knows its `dt`."""

    def add(self, state: Array, out: Array, stage: int) -> None:
        """The model has just written its tendency of `state` to `out`."""

    def end_step(self) -> None:
        """The model is at its new time."""
