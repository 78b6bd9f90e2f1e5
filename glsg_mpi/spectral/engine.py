"""What one pass of the transforms takes in, where its results go, and the protocol of the engine that makes it.

The inputs and the outputs are each a list of parts. The simplest are a scalar field and a `Vector`, which are copied
to or from the engine's lines. A `Source` instead forms its fields right in the lines, and a `Sink` uses the results
while they are in the cache. So they are never stored.

Both are given some columns at a time: `lines` as [field, column, mode], and the index of the `first` of those columns
among this rank's. They have the precision of the transforms. On the plane, `kept_modes` finds the modes in them.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from ..runtime.kernels import Array

# work(fields, results, span): both arrays are [field, point], for the `span` of this rank's points.
Work = Callable[[Array, Array, slice], Any]


class Vector(NamedTuple):
    """Marks two stacked fields as one vector. On a curved surface, those are not transformed as scalars are."""

    modes: Array


class Source(NamedTuple):
    """`visit(lines, first)` writes every stored mode of so many `fields`, and no other."""

    fields: int
    visit: Callable[[Array, int], object]
    vectors: tuple[int, ...] = ()  # at which of the fields a vector begins


class Sink(NamedTuple):
    """`visit(lines, first)` uses the modes of so many `fields`. It must itself skip those that are not kept."""

    fields: int
    visit: Callable[[Array, int], object]
    vectors: tuple[int, ...] = ()  # at which of the fields a vector begins


Inputs = Array | Sequence[Array | Vector | Source]
Outputs = Array | Sequence[Array | Vector | Sink]


def with_vectors(stack: Array, vectors: Sequence[int] | None = None) -> list[Array | Vector]:
    """A `stack` of fields as parts, with a vector beginning at each of `vectors`. By default, only two are a vector."""
    if vectors is None:
        vectors = [0] if len(stack) == 2 else []
    parts: list[Array | Vector] = []
    for place, field in enumerate(stack):
        if place in vectors:
            parts.append(Vector(stack[place : place + 2]))
        elif place - 1 not in vectors:
            parts.append(field)
    return parts


def count_fields(parts: Sequence[Source | Sink]) -> int:
    return sum(part.fields for part in parts)


def visit_all(parts: Sequence[Source | Sink], lines: Array, first: int) -> None:
    """Give each of the `parts`, in turn, its fields of the `lines`."""
    start = 0
    for part in parts:
        part.visit(lines[start : start + part.fields], first)
        start += part.fields


@dataclass
class Costs:
    """What the work on one grid has cost this rank."""

    transforms: int = 0
    transform_seconds: float = 0.0
    communication_seconds: float = 0.0
    solver_seconds: float = 0.0

    def add_pass(self, transforms: int, own_seconds: float, waiting_seconds: float) -> None:
        """Count a pass that took the engine `own_seconds`, of which it waited for other ranks for `waiting_seconds`."""
        self.transforms += transforms
        self.communication_seconds += waiting_seconds
        self.transform_seconds += own_seconds - waiting_seconds


class Engine(Protocol):
    """The distributed transforms of one grid, in one precision. It may keep this rank's points in any order."""

    points: int  # of one field on this rank

    def pipe(self, sources: Sequence[Source], work: Work, sinks: Sequence[Sink]) -> None:
        """Take the `sources` to the grid, let `work` form results, and give their modes to the `sinks`."""

    def as_rows(self, points: Array) -> Array:
        """Values [field, point] of a span, as [field, y, x]. That may end with a spare row."""

    def as_points(self, rows: Array) -> Array:
        """The inverse of `as_rows`."""
