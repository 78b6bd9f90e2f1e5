"""Gives each model, each λ and each balancing method one colour and one marker, in every figure of a report."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from .style import BLACK, BLUE, BROWN, GREEN, ORANGE, PURPLE, SKY_BLUE, SPARE_COLOURS, VERMILION, is_crowded, marker

SHALLOW_WATER = "shallow water"
Model = str | float  # the name of a model or of a balancing method; or for the GLSG family, its λ


class Look(NamedTuple):
    """How the curves of one model are drawn. The marker tells them apart in print, where there is no colour."""

    colour: str
    marker: str

    @property
    def line(self) -> dict[str, Any]:
        """Matplotlib's keywords for a line without markers."""
        return {"color": self.colour}

    @property
    def marked_line(self) -> dict[str, Any]:
        return {"color": self.colour, "marker": self.marker}

    def line_through(self, points: int) -> dict[str, Any]:
        """The line for a curve of so many points, which has markers unless they would hide it."""
        return self.line if is_crowded(points) else self.marked_line


# These are the same in every report, so that figures from several can stand in one paper.
FIXED_LOOKS: dict[Model, Look] = {
    SHALLOW_WATER: Look(BLACK, "o"),
    0.0: Look(GREEN, "s"),
    0.5: Look(BLUE, "o"),
    1.0: Look(VERMILION, "^"),
    "quasi-geostrophic": Look(PURPLE, "v"),
    "semi-geostrophic": Look(ORANGE, "D"),
    "delta-gamma": Look(SKY_BLUE, "p"),
    "delta-gamma-2": Look(BROWN, "<"),
}
_SYNONYMS: dict[Model, Model] = {"delta-gamma-1": "delta-gamma"}

_looks: ContextVar[dict[Model, Look]] = ContextVar("looks")


@contextmanager
def palette_of_one_report() -> Iterator[None]:
    """Within the block, a model that has no fixed look keeps the one that it is first given."""
    token = _looks.set(dict(FIXED_LOOKS))
    try:
        yield
    finally:
        _looks.reset(token)


def look_of(model: Model) -> Look:
    """Once the spare colours are used up they come again, each with another marker."""
    looks = _looks.get()
    model = _SYNONYMS.get(model, model)
    if model not in looks:
        earlier = len(looks) - len(FIXED_LOOKS)
        looks[model] = Look(SPARE_COLOURS[earlier % len(SPARE_COLOURS)], marker(earlier))
    return looks[model]
